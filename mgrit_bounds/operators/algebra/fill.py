"""Whether the factors of a sparse matrix are affordable, found without making them."""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

MAX_ENTRIES = 1.5e8
"""Of one pair of factors. Two real and two complex pairs then take about 10 GB."""
_MAX_WORK = 2e10
"""The square of the entries over the unknowns, which is about the work of one factorisation."""
_PATCHES = (2_000, 8_000)


def excess_entries(pattern: csr_array) -> float | None:
    """The estimated entries of the LU factors if they are too many, and otherwise None.

    They grow like a power of the unknowns, which two connected patches of the mesh reveal.
    """
    size = pattern.shape[0]
    if size <= 2 * _PATCHES[1]:
        return None
    graph = csr_array(abs(pattern) + abs(pattern).T)
    graph.data = np.ones(graph.nnz)
    labels = connected_components(graph, directed=False)[1]
    members = np.flatnonzero(labels == np.bincount(labels).argmax())
    if members.size <= _PATCHES[1]:
        return None
    order = breadth_first_order(graph, members[members.size // 2], return_predecessors=False)
    patches = (graph[nodes][:, nodes] for nodes in (np.sort(order[:n]) for n in _PATCHES))
    dominant = ((each + diags_array(each.sum(axis=1))).tocsc() for each in patches)
    few, many = (splu(m, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).nnz for m in dominant)
    exponent = min(max(math.log(many / few, _PATCHES[1] / _PATCHES[0]), 1), 2)
    entries = float(many * (members.size / _PATCHES[1]) ** exponent * size / members.size)
    return entries if entries > MAX_ENTRIES or entries**2 / size > _MAX_WORK else None
