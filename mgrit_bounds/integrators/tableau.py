"""A Butcher tableau: frozen data that checks itself, exact until it is evaluated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, cycle, product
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

MAX_PAIR_STAGES = 20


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
    explicit : tuple, mapping or Tableau, optional
        The explicit half of an IMEX pair, as ``(A, b)``, ``{"A": …, "b": …}`` or any object with
        those attributes. `A` and `b` are then the implicit half, and `order` is the pair's.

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
    explicit: "Tableau | None"
    """The explicit half, if this is an IMEX pair."""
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
        explicit: object = None,
        origin: str | None = None,
        notes: Sequence[Note] = (),
        short_rounded: bool = False,
    ) -> None:
        origin = origin or name
        matrix = entries.read_matrix(A, origin)
        weights = entries.read_vector(b, "b", len(matrix), origin)
        nodes = None if c is None else entries.read_vector(c, "c", len(matrix), origin)
        known = entries.read_parameters({} if parameters is None else parameters, origin)
        half = None
        if explicit is not None:
            half = _explicit_half(explicit, name, origin, known, short_rounded)
            known, notes = {**half.parameters}, [*notes, *half.notes]
            if half.stages == len(matrix) + 1:  # as Ascher, Ruuth and Spiteri print their pairs
                zero = entries.read_entry(0, origin)
                matrix = ((zero,) * half.stages, *((zero, *row) for row in matrix))
                weights, nodes = (zero, *weights), nodes and (zero, *nodes)
        vars(self).update(
            name=name,
            aliases=tuple(aliases),
            source=source,
            origin=origin,
            matrix=matrix,
            weights=weights,
            parameters=MappingProxyType(known),
            notes=tuple(notes),
            explicit=half,
            short_rounded=short_rounded or (half is not None and half.short_rounded),
        )
        if half is not None:
            _check_pair(self, half)
        if self.few_digits and not (self._consistent() and (order is None or order == self.order)):
            vars(self).update(short_rounded=True)
            for cached in ("samples", "paired_samples", "order"):
                vars(self).pop(cached, None)
        self._check_weights()
        if nodes is not None:
            self._check_nodes(nodes)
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
        """The classical order, from the rooted-tree conditions. A pair's includes the coupling."""
        if self.explicit is None:
            return conditions.order(self.samples)
        return conditions.additive_order(*zip(*self.paired_samples, strict=True))

    @property
    def halves(self) -> list["Tableau"]:
        """This tableau, and for a pair also the explicit one."""
        return [self] if self.explicit is None else [self, self.explicit]

    @cached_property
    def few_digits(self) -> int:
        """How many digits the decimals have, if so few that they may be exact or rounded; or 0."""
        return few_digits(self._literals())

    @cached_property
    @precise
    def samples(self) -> list[Coefficients]:
        """Balls around the entries as typed, then around replicas if any entry is rounded."""
        return [self.evaluate(arithmetic) for arithmetic in self._arithmetics(self.short_rounded)]

    @cached_property
    @precise
    def paired_samples(self) -> list[tuple[Coefficients, Coefficients]]:
        """Each of the `samples` of a pair, beside that of its explicit half."""
        half = self.halves[-1]
        others = half.within_digits().samples if self.short_rounded else half.samples
        return list(zip(self.samples, cycle(others)))

    def evaluate(
        self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None
    ) -> Coefficients:
        """A and b in an arithmetic, with `values` in place of the parameters that it names."""
        known = self._parameter_values(arithmetic, values or {})
        found: dict[str, Value] = {}  # most entries are zeros or repeats
        for text, label, entry in self._labelled:
            if text not in found:
                found[text] = self._value(entry, label, arithmetic, known)
        flat = [found[text] for text, _, _ in self._labelled]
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
            explicit=self._explicit_entries(),
            notes=self.notes,
        )

    def within_digits(self) -> "Tableau":
        """The same tableau with its short decimals taken as rounded."""
        return self._builder()(short_rounded=True)

    def __repr__(self) -> str:
        half = self.explicit
        more = "" if half is None else f", explicit=({half.A.tolist()}, {half.b.tolist()})"
        return f"Tableau(name={self.name!r}, A={self.A.tolist()}, b={self.b.tolist()}{more})"

    def __reduce__(self) -> tuple["partial[Tableau]", tuple[()]]:
        # Balls cannot be pickled, so a copy is built again from the expressions.
        return self._builder(), ()

    def _builder(self) -> "partial[Tableau]":
        keys = ("name", "aliases", "source", "origin", "notes", "short_rounded")
        kept = {key: getattr(self, key) for key in keys}
        kept["explicit"] = self._explicit_entries()
        return partial(Tableau, self.matrix, self.weights, parameters={**self.parameters}, **kept)

    def _explicit_entries(self) -> object:
        return self.explicit and (self.explicit.matrix, self.explicit.weights)

    @cached_property
    def _labelled(self) -> list[tuple[str, str, Expression]]:
        """Each entry of A and then of b, after its text and its name in messages."""
        cells = product(range(self.stages), repeat=2)
        labels = [entries.matrix_label(i, j) for i, j in cells]
        labels += [f"b[{j + 1}]" for j in range(self.stages)]
        flat = chain(*self.matrix, self.weights)
        return [(str(entry), label, entry) for label, entry in zip(labels, flat, strict=True)]

    def _literals(self) -> set[str]:
        typed = (entry for half in self.halves for _, _, entry in half._labelled)
        return literals([*typed, *self.parameters.values()])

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


def _explicit_half(
    given: object, name: str, origin: str, shared: Mapping[str, Expression], short: bool
) -> Tableau:
    """The explicit half of a pair, with the parameters of both."""
    origin = f"{origin}, explicit half"
    if isinstance(given, Tableau):
        if clash := [key for key, x in given.parameters.items() if shared.get(key, x) != x]:
            raise InputError(f"{origin}: the halves give {clash[0]} two values. Rename one.")
        shared = {**shared, **given.parameters}
        given = given.matrix, given.weights
    elif hasattr(given, "A") and hasattr(given, "b"):
        given = given.A, given.b
    if isinstance(given, list | tuple) and len(given) == 2:
        given = dict(zip("Ab", given, strict=True))
    if not isinstance(given, Mapping) or given.keys() - {"c"} != {"A", "b"}:
        raise InputError(f"{origin}: it needs A and b, and may have c. Give those alone.")
    return Tableau(**given, name=name, parameters=shared, origin=origin, short_rounded=short)


def _check_pair(implicit: Tableau, explicit: Tableau) -> None:
    if explicit.stages != implicit.stages:
        fault = (
            f"the implicit tableau has {implicit.stages} stages and the explicit one "
            f"{explicit.stages}. The two halves of a pair share their stages."
        )
    elif implicit.stages > MAX_PAIR_STAGES:
        fault = f"a pair may have {MAX_PAIR_STAGES} stages, and this has more. Use fewer."
    elif np.triu(explicit.A).any():
        fault = "the explicit A has entries on or above its diagonal. Are the halves swapped?"
    elif np.triu(implicit.A, 1).any():
        fault = "the implicit A of a pair must be lower triangular. Correct it."
    else:
        return
    raise InputError(f"{implicit.origin}: {fault}")


def _read_only(balls: list[Ball] | list[list[Ball]]) -> Real:
    values = np.vectorize(lambda x: 0.0 if x.contains(0) else float(x))(np.array(balls, object))
    array = np.asarray(values, dtype=float)
    array.flags.writeable = False
    return array
