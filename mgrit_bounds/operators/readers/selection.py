"""Which array of a file is meant: `FILE`, `FILE:2`, `FILE:K` or `FILE:sys.K`."""

import re

from mgrit_bounds.inputs.names import suggestion
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.notes import remark
from mgrit_bounds.operators.readers.interface import StoredArray, Variable, Wanted
from mgrit_bounds.operators.readers.streams import DataFile

_LISTED = 12
_SUITESPARSE = "Problem.A"
_MEMBER = re.compile(r"[.({]")


def select(
    file: DataFile, variables: list[Variable], selector: str | None, wanted: Wanted
) -> StoredArray:
    """The array that `selector` names or counts to, or else the only one that suits."""
    arrays = [variable for variable in variables if isinstance(variable, StoredArray)]
    if selector is None:
        return _only_suitable(file, variables, arrays, wanted)
    named = [variable for variable in variables if variable.name == selector]
    if len(named) > 1:
        raise file.error(
            f"{len(named)} variables are called {quoted(selector)}. "
            f"Pick one by its number, as in {file.path}:1."
        )
    if named:
        if isinstance(named[0], StoredArray):
            return named[0]
        members = [a.name for a in arrays if re.match(re.escape(selector) + "[.({]", a.name)]
        remedy = f"Pick from {', '.join(members[:_LISTED])}" if members else "Save it as an array"
        raise file.error(f"{selector} is a {named[0].kind}, not an array of numbers. {remedy}.")
    counted = _counted(arrays, wanted)
    if re.fullmatch("[0-9]{1,9}", selector) and 1 <= int(selector) <= len(counted):
        return counted[int(selector) - 1]
    names = [array.name for array in arrays if array.name]
    if names and not selector.isdigit():
        fields = [name for name in names if name.endswith(f".{selector}")]
        hint = f"Did you mean {fields[0]}?" if fields else suggestion(selector, names[:200])
        raise file.error(f"there is no variable {quoted(selector)}. {hint}")
    one, many = ("matrix", "matrices") if wanted.is_matrix else ("array", "arrays")
    if len(counted) == 1:
        raise file.error(f"the file holds one {one}. Leave out :{selector}.")
    raise file.error(
        f"{quoted(selector)} picks none of its {len(counted)} {many}. "
        f"They are counted from 1, as in {file.path}:1."
    )


def _counted(arrays: list[StoredArray], wanted: Wanted) -> list[StoredArray]:
    """The arrays that `FILE:2` counts: the matrices, or the lists, whichever is wanted."""
    if wanted.is_matrix:
        return [a for a in arrays if len(a.shape) == 2 and min(a.shape) > 1] or arrays
    return [a for a in arrays if wanted.suits(a.shape)] or arrays


def _only_suitable(
    file: DataFile, variables: list[Variable], arrays: list[StoredArray], wanted: Wanted
) -> StoredArray:
    if not arrays:
        others = [f"{v.name} is a {v.kind}" for v in variables if not isinstance(v, StoredArray)]
        found = f" ({quoted(others[0], 60)})" if others else ""
        raise file.error(f"it holds no array of numbers{found}. Check that it is the right file.")
    suitable = [array for array in arrays if wanted.suits(array.shape)]
    likely = (
        [array for array in suitable if not _MEMBER.search(array.name)]
        or [array for array in suitable if array.name == _SUITESPARSE]
        or suitable
        or _counted(arrays, wanted)
    )
    names = [array.name for array in likely]
    if len(likely) == 1:
        if len(variables) > 1:
            unnamed = f"the only one of its {len(variables)} arrays that fits"
            file.note(
                remark(
                    "selected-array",
                    f"read the variable {names[0]}." if names[0] else f"read {unnamed}.",
                )
            )
        return likely[0]
    if all(names) and len(set(names)) == len(names):
        raise file.error(
            f"it holds several variables ({', '.join(names[:_LISTED])}). "
            f"Pick one, as in {file.path}:{names[0]}."
        )
    raise file.error(
        f"it holds {len(_counted(arrays, wanted))} {'matrices' if wanted.is_matrix else 'arrays'}. "
        f"Pick one by its number, as in {file.path}:1."
    )
