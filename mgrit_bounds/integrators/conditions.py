"""Order conditions on a tableau (Hairer, Nørsett and Wanner, Solving ODEs I, II.2 and II.7).

Each function takes `Tableau.samples`, so that a rounded tableau is judged within its digits.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import arb, arb_mat

from mgrit_bounds.arrays import Array
from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.integrators.rounding import DOUBLE_NOISE, NOISE_MARGIN, REPLICAS, vanishes

Samples = Sequence[tuple[list[list[Ball]], list[Ball]]]
SamplesWithNodes = Sequence[tuple[list[list[Ball]], list[Ball], list[Ball]]]

MAX_TREE_ORDER = 14
_ALWAYS_BY_TREES = 8
_LOBATTO_IIID2 = [0.5, 0.5, -0.5, 0.5, 0.5, 0.5, 0, 1]  # A by rows, b and c


@dataclass(frozen=True)
class _Tree:
    """A rooted tree: a single node, or a smaller trunk with one more branch on its root."""

    size: int
    density: int
    last_branch: int
    """The index of the branch grafted last. Grafting in rising order makes each tree once."""
    parts: "tuple[_Tree, _Branch] | None" = None
    known: dict[int, Array] = field(default_factory=dict)

    def weights(self, sample: int) -> Array | int:
        """Its stage weights. Few trees need them in more than two samples."""
        if self.parts is None:
            return 1
        if sample not in self.known:
            trunk, branch = self.parts
            self.known[sample] = trunk.weights(sample) * branch.factor(sample)
        return self.known[sample]


@dataclass(frozen=True)
class _Branch:
    """A tree whose root has the colour of one of the tableaux."""

    tree: _Tree
    colour: "_Stages"
    known: dict[int, Array] = field(default_factory=dict)

    def factor(self, sample: int) -> Array:
        """What it multiplies its parent's weights by: A times its own."""
        if sample not in self.known:
            weights = np.broadcast_to(self.tree.weights(sample), self.colour.b.shape[1]).tolist()
            product = self.colour.matrices[sample] * arb_mat(len(weights), 1, weights)
            self.known[sample] = np.fromiter(product.entries(), object)
        return self.known[sample]


class _Stages:
    """Stage vectors as arrays of balls, one row for each sample."""

    def __init__(self, samples: Samples) -> None:
        self.matrices = [arb_mat(A) for A, _ in samples]
        self.b = np.array([b for _, b in samples], dtype=object)
        self.ones = np.full(self.b.shape, arb(1), dtype=object)
        self.c = self.times(self.ones)
        self.most = 2 * self.b.shape[1]

    def times(self, vectors: Array, transposed: bool = False) -> Array:
        products = (
            (A.transpose() if transposed else A) * arb_mat(len(vector), 1, list(vector))
            for A, vector in zip(self.matrices, vectors, strict=True)
        )
        return np.array([product.entries() for product in products], dtype=object)

    def power(self, q: int) -> Array:
        return np.asarray(np.prod([self.ones, *[self.c] * q], axis=0))

    def reach(self, defects: Callable[[int], Array], most: int) -> int:
        """The largest q ≤ most such that the defects of 1, …, q all vanish."""
        holds = (all(map(vanishes, defects(q).T.tolist())) for q in range(1, most + 1))
        return next((q for q, held in enumerate(holds) if not held), most)

    def quadrature_order(self) -> int:
        """Butcher's assumption B."""
        return self.reach(
            lambda q: (self.b * self.power(q - 1)).sum(axis=1, keepdims=True) - arb(1) / q,
            self.most,
        )

    def stage_order(self, most: int) -> int:
        """Butcher's assumption C."""
        return self.reach(lambda q: self.times(self.power(q - 1)) - self.power(q) / q, most)

    def adjoint_order(self, most: int) -> int:
        """Butcher's assumption D."""
        return self.reach(
            lambda q: (
                self.times(self.b * self.power(q - 1), True) - self.b * (1 - self.power(q)) / q
            ),
            most,
        )

    def meets(self, tree: _Tree) -> bool:
        """Whether the weights meet a tree's condition. Each further sample can only add noise."""
        defects = []
        for sample, b in enumerate(self.b):
            defects.append((b * tree.weights(sample)).sum() - arb(1) / tree.density)
            if vanishes(defects):
                return True
        return False


def _trees(colours: Sequence[_Stages], most: int) -> Iterator[_Tree]:
    """Every rooted tree of up to `most` nodes. Each node but the root has one of the colours."""
    trees = [_Tree(1, 1, 0)]
    yield trees[0]
    branches: list[_Branch] = []
    by_size = {}
    for size in range(2, most + 1):
        first = len(branches)
        newest = (tree for tree in trees if tree.size == size - 1)
        branches += [_Branch(tree, each) for tree in newest for each in colours]
        by_size[size - 1] = range(first, len(branches))
        for trunk in list(trees):
            for index in by_size[size - trunk.size]:
                if index >= trunk.last_branch:
                    branch = branches[index]
                    density = trunk.density // trunk.size * branch.tree.density * size
                    trees.append(_Tree(size, density, index, (trunk, branch)))
                    yield trees[-1]


def _order_by_trees(colours: Sequence[_Stages], most: int) -> int:
    failing = (tree for tree in _trees(colours, most) if not all(c.meets(tree) for c in colours))
    return next((tree.size - 1 for tree in failing), most)


def _order_in_doubles(samples: Samples, stages: _Stages, most: int) -> int:
    """As `_order_by_trees`, but for all trees of a size at once: 53,272 have up to 14 nodes.

    Every replica is also moved by the noise of double precision, to cover the round-off.
    """
    typed, *replicas = (np.array([*A, b], dtype=float) for A, b in samples)
    jitter = np.random.default_rng(0).uniform(-DOUBLE_NOISE, DOUBLE_NOISE, (REPLICAS, *typed.shape))
    tableaux = [typed, *(np.array(replicas or [typed]) * (1 + jitter))]

    # Number the trees, and name for each its trunk and its last branch.
    trees = list(_trees([stages], most))
    number = {id(tree): i for i, tree in enumerate(trees)}
    grafted = (tree.parts for tree in trees if tree.parts)
    parts = np.array([(0, 0), *((number[id(t)], number[id(b.tree)]) for t, b in grafted)])
    sizes = np.array([tree.size for tree in trees])

    # The elementary weight of every tree, in every tableau.
    weights, factors = np.ones((2, len(trees), typed.shape[1]))
    sums = []
    for tableau in tableaux:
        for size in range(2, most + 1):
            smaller, new = (slice(*np.searchsorted(sizes, [n, n + 1])) for n in (size - 1, size))
            factors[smaller] = weights[smaller] @ tableau[:-1].T
            weights[new] = weights[parts[new, 0]] * factors[parts[new, 1]]
        sums.append(weights @ tableau[-1])

    defects = np.abs(sums[0] - [1 / tree.density for tree in trees])
    met = defects <= NOISE_MARGIN * np.abs(sums[1:] - sums[0]).max(axis=0)
    return int(sizes[~met & (sizes > _ALWAYS_BY_TREES)].min(initial=most + 1)) - 1


@precise
def order(samples: Samples) -> int:
    """The largest p for which every tree of up to p nodes meets its condition.

    Trees multiply fast, so past order 8 Butcher's simplifying assumptions settle the matter where
    they can. Where they cannot, the trees are checked in doubles, up to MAX_TREE_ORDER.
    """
    stages = _Stages(samples)
    most = stages.quadrature_order()
    assured = 0
    if most > _ALWAYS_BY_TREES:
        eta, zeta = stages.stage_order(most), stages.adjoint_order(most)
        assured = min(most, eta + zeta + 1, 2 * eta + 2)
        if assured == most or assured >= MAX_TREE_ORDER:
            return assured
        if (low := _order_by_trees([stages], _ALWAYS_BY_TREES)) < _ALWAYS_BY_TREES:
            return max(low, assured)
        return max(_order_in_doubles(samples, stages, min(most, MAX_TREE_ORDER)), assured)
    return _order_by_trees([stages], most)


@precise
def additive_order(implicit: Samples, explicit: Samples) -> int:
    """The order of a pair, with the coupling conditions: the trees have nodes of two colours.

    See Kennedy and Carpenter, Applied Numerical Mathematics 44 (2003). They stop at order 8.
    """
    colours = [_Stages(implicit), _Stages(explicit)]
    return _order_by_trees(colours, min(colours[0].quadrature_order(), _ALWAYS_BY_TREES))


@precise
def stage_order(samples: Samples) -> int:
    """The largest q for which the stages and the weights integrate degree q − 1 exactly."""
    stages = _Stages(samples)
    return stages.stage_order(stages.quadrature_order())


@precise
def stiffly_accurate(samples: Samples) -> bool:
    """Whether a stage, usually the last, is the step itself: its row of A equals b."""
    indices = range(len(samples[0][1]))
    return any(
        all(vanishes([A[i][j] - b[j] for A, b in samples]) for j in indices) for i in indices
    )


@precise
def differing_nodes(samples: SamplesWithNodes) -> list[int]:
    """The stages whose node c is not the sum of their row of A."""
    indices = range(len(samples[0][1]))
    return [i for i in indices if not vanishes([c[i] - sum(A[i]) for A, _, c in samples])]


@precise
def nodes_differ_by_design(samples: SamplesWithNodes) -> bool:
    """Whether nodes other than the row sums belong to the method, and show no typing error.

    Lobatto IIIB and Radau IA take A from Butcher's assumption D, which leaves the row sums free
    when the stages are few (Hairer and Wanner, IV.5). A mistyped entry breaks D(1), unless its
    stage has no weight. The two-stage Lobatto IIID is known by its entries.
    """
    indices = range(len(samples[0][1]))
    if any(vanishes([b[i] for _, b, _ in samples]) for i in differing_nodes(samples)):
        return False
    adjoint = (
        [sum(b[i] * A[i][j] for i in indices) - b[j] * (1 - c[j]) for A, b, c in samples]
        for j in indices
    )
    A, b, c = samples[0]
    entries = [float(x) for row in [*A, b, c] for x in row]
    return all(map(vanishes, adjoint)) or entries == _LOBATTO_IIID2
