"""A Butcher tableau: frozen data that checks itself, exact until it is evaluated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball, Balls, precise
from mgrit_bounds.inputs.expression import Arithmetic, Expression, Value
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.integrators import conditions, entries
from mgrit_bounds.integrators.rounding import (
    REPLICAS,
    ROUNDED_DECIMALS,
    Jittered,
    few_digits,
    literals,
    uncertainty,
    vanishes,
)
from mgrit_bounds.notes import Note, remark


class Coefficients(NamedTuple):
    """A and b in one arithmetic."""

    A: list[list[Value]]
    b: list[Value]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Tableau:
    """The Butcher tableau of a Runge–Kutta scheme, checked and kept exact.

    Parameters
    ----------
    A : array_like
        The stage matrix. Short rows are padded with zeros. An entry is a number of Python, numpy
        or sympy, or an expression such as ``"1 - sqrt(2)/2"``.
    b : array_like
        The weights, which must sum to 1.
    c : array_like, optional
        The nodes. They are only compared with the row sums of `A`.
    name : str, default "tableau"
        What results call the scheme.
    order : int, optional
        The classical order, which is checked against the order conditions.
    parameters : mapping, optional
        Named constants that the entries may use, such as ``{"gamma": "1/4"}``.
    aliases : sequence of str, optional
        Other names of the scheme.
    source : str, optional
        Where the coefficients were published.

    Other Parameters
    ----------------
    origin : str, optional
        What messages call the tableau, if not `name`.
    notes : sequence of Note, optional
        What a file's reader ignored or assumed.
    short_rounded : bool, default False
        Whether short decimals such as 0.333 count as rounded.

    Raises
    ------
    InputError
        If an entry cannot be read, or `b`, `c` or `order` does not fit the coefficients.

    Notes
    -----
    The order comes from the rooted-tree conditions of Hairer, Nørsett and Wanner, *Solving
    Ordinary Differential Equations I*, section II.2. Long decimals are judged within their digits.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> gamma = {"g": "1 - sqrt(2)/2"}
    >>> tableau = mb.Tableau([["g"], ["1 - g", "g"]], ["1 - g", "g"], parameters=gamma)
    >>> tableau.stages, tableau.order, tableau.c.round(4).tolist()
    (2, 2, [0.2929, 1.0])
    """

    name: str
    aliases: tuple[str, ...]
    source: str
    origin: str
    """What messages call this tableau: its file, or else its name."""
    matrix: tuple[tuple[Expression, ...], ...]
    weights: tuple[Expression, ...]
    parameters: Mapping[str, Expression]
    notes: tuple[Note, ...]
    """What was ignored or assumed in reading it."""
    short_rounded: bool
    """Whether short decimals such as 0.333 count as rounded. They do if a check needs it."""

    def __init__(
        self,
        A: object,
        b: object,
        *,
        c: object = None,
        name: str = "tableau",
        order: int | None = None,
        parameters: Mapping[str, object] | None = None,
        aliases: Sequence[str] = (),
        source: str = "",
        origin: str | None = None,
        notes: Sequence[Note] = (),
        short_rounded: bool = False,
    ) -> None:
        origin = origin or name
        matrix = entries.read_matrix(A, origin)
        vars(self).update(
            name=name,
            aliases=tuple(aliases),
            source=source,
            origin=origin,
            matrix=matrix,
            weights=entries.read_vector(b, "b", len(matrix), origin),
            parameters=MappingProxyType(
                entries.read_parameters({} if parameters is None else parameters, origin)
            ),
            notes=tuple(notes),
            short_rounded=short_rounded,
        )
        if self.few_digits and not (self._consistent() and (order is None or order == self.order)):
            vars(self).update(short_rounded=True)
            for cached in ("samples", "order"):
                vars(self).pop(cached, None)
        self._check_weights()
        if c is not None:
            self._check_nodes(entries.read_vector(c, "c", len(matrix), origin))
        if order is not None:
            self._check_order(order)

    @property
    def stages(self) -> int:
        """The number of stages."""
        return len(self.weights)

    @cached_property
    def A(self) -> Real:
        """The stage matrix, in double precision."""
        return _read_only(self.samples[0].A)

    @cached_property
    def b(self) -> Real:
        """The weights, in double precision."""
        return _read_only(self.samples[0].b)

    @cached_property
    @precise
    def c(self) -> Real:
        """The nodes, which are the row sums of A, in double precision."""
        return _read_only([sum(row) for row in self.samples[0].A])

    @cached_property
    def order(self) -> int:
        """The classical order, from the rooted-tree conditions."""
        return conditions.order(self.samples)

    @cached_property
    def few_digits(self) -> int:
        """How many digits the decimals have, if so few that they may be exact or rounded; or 0."""
        return few_digits(self._literals())

    @cached_property
    @precise
    def samples(self) -> list[Coefficients]:
        """Balls around the entries as typed, then around replicas if any entry is rounded."""
        return [self.evaluate(arithmetic) for arithmetic in self._arithmetics(self.short_rounded)]

    def evaluate(
        self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None
    ) -> Coefficients:
        """A and b in an arithmetic, with `values` in place of the parameters that it names."""
        known = self._parameter_values(arithmetic, values or {})
        flat = [self._value(e, label, arithmetic, known) for label, e in self._labelled()]
        *rows, weights = (flat[i : i + self.stages] for i in range(0, len(flat), self.stages))
        return Coefficients(rows, weights)

    def with_parameters(self, **values: object) -> "Tableau":
        """The same tableau with some of its parameters set anew."""
        label = f"{self.name}:{','.join(f'{key}={value}' for key, value in values.items())}"
        if not self.parameters:
            raise InputError(f"{label}: {self.name} has no parameters. Leave out the setting.")
        settings = {choose(key, self.parameters, label): value for key, value in values.items()}
        return Tableau(
            self.matrix,
            self.weights,
            name=label,
            parameters={**self.parameters, **settings},
            source=self.source,
            notes=self.notes,
        )

    def within_digits(self) -> "Tableau":
        """The same tableau with its short decimals taken as rounded."""
        return self._builder()(short_rounded=True)

    def __repr__(self) -> str:
        return f"Tableau(name={self.name!r}, A={self.A.tolist()}, b={self.b.tolist()})"

    def __reduce__(self) -> tuple["partial[Tableau]", tuple[()]]:
        # Balls cannot be pickled, so a copy is built again from the expressions.
        return self._builder(), ()

    def _builder(self) -> "partial[Tableau]":
        keys = ("name", "aliases", "source", "origin", "notes", "short_rounded")
        kept = {key: getattr(self, key) for key in keys}
        return partial(Tableau, self.matrix, self.weights, parameters={**self.parameters}, **kept)

    def _labelled(self) -> Iterator[tuple[str, Expression]]:
        for i, row in enumerate(self.matrix):
            yield from ((entries.matrix_label(i, j), entry) for j, entry in enumerate(row))
        yield from ((f"b[{j + 1}]", entry) for j, entry in enumerate(self.weights))

    def _literals(self) -> set[str]:
        return literals([*(entry for _, entry in self._labelled()), *self.parameters.values()])

    def _arithmetics(self, short: bool, *more: Expression) -> list[Balls]:
        if not short and not any(map(uncertainty, self._literals() | literals(more))):
            return [Balls()]
        defect = abs(float(sum(self.evaluate(Balls()).b) - 1))
        return [Balls(), *(Jittered(seed, defect, short) for seed in range(REPLICAS))]

    def _parameter_values(
        self, arithmetic: Arithmetic, given: Mapping[str, Value]
    ) -> dict[str, Value]:
        known = dict(given)
        for name, expression in self.parameters.items():
            if name not in given:
                known[name] = self._value(expression, f"parameter {name}", arithmetic, known)
        return known

    def _value(
        self, entry: Expression, label: str, arithmetic: Arithmetic, known: Mapping[str, Value]
    ) -> Value:
        origin = f"{self.origin}: {label}"
        entries.check_names(entry, known, origin)
        try:
            return arithmetic.vetted(entry.evaluate(arithmetic, known))
        except ArithmeticError as error:
            raise InputError(f"{origin} {error}. Correct the entry.") from None

    @precise
    def _consistent(self) -> bool:
        return vanishes([sum(sample.b) - 1 for sample in self.samples])

    @precise
    def _check_weights(self) -> None:
        if not self._consistent():
            raise InputError(
                f"{self.origin}: the weights b sum to {float(sum(self.samples[0].b))}, not 1. "
                f"Correct them, or give decimals to {ROUNDED_DECIMALS} digits or more."
            )

    @precise
    def _check_nodes(self, nodes: Sequence[Expression]) -> None:
        samples = []
        short = bool(self.few_digits or few_digits(literals(nodes)))
        for arithmetic in self._arithmetics(short, *nodes):
            known = self._parameter_values(arithmetic, {})
            typed = [self._value(c, f"c[{i + 1}]", arithmetic, known) for i, c in enumerate(nodes)]
            samples.append((*self.evaluate(arithmetic), typed))
        differing = conditions.differing_nodes(samples)
        if not differing:
            return
        if not conditions.nodes_differ_by_design(samples):
            i = differing[0]
            raise InputError(
                f"{self.origin}: c[{i + 1}] is not the sum of row {i + 1} of A, "
                f"{self.c[i]:.12g}. Correct one of them, or leave c out."
            )
        note = remark(
            "nodes-differ",
            f"{self.name}: c differs from the row sums of A, as it does in the smallest Lobatto "
            "IIIB, Lobatto IIID and Radau IA methods. The row sums are used; R(z) and the bounds "
            "do not depend on c.",
        )
        vars(self).update(notes=(*self.notes, note))

    def _check_order(self, declared: int) -> None:
        if declared != self.order:
            raise InputError(
                f"{self.origin}: order = {declared} is declared, but the coefficients have order "
                f"{self.order}. Look for a mistyped entry or one with too few digits, "
                "or correct the order."
            )


def _read_only(balls: list[Ball] | list[list[Ball]]) -> Real:
    values = np.vectorize(lambda x: 0.0 if x.contains(0) else float(x))(np.array(balls, object))
    array = np.asarray(values, dtype=float)
    array.flags.writeable = False
    return array
