import pytest

from mgrit_bounds.operators import limits
from mgrit_bounds.operators.pencils import enclosure


@pytest.fixture(params=["cholesky", "lanczos"])
def method(request, monkeypatch):
    """Treat small matrices as large ones, so that a dense eigensolver can check the result."""
    for limit in ("MAX_HERMITIAN_EIGENVALUES", "MAX_GENERAL_EIGENVALUES", "MAX_MATRIX_SYMBOL"):
        monkeypatch.setattr(limits, limit, 1)
    if request.param == "lanczos":
        for budget in ("_CHEAP", "_AFFORDABLE", "_COST_PER_ENTRY"):
            monkeypatch.setattr(enclosure, budget, 0)
    return request.param
