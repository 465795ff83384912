"""Results for programs: JSON and CSV, at full precision."""

import csv
import io
import json
import math

from mgrit_bounds.studies.result import Result, row_keys

SCHEMA = 1


def as_json(result: Result) -> str:
    """Strict JSON, with "inf" for infinity."""
    document = {
        "schema": SCHEMA,
        "command": result.command,
        "rows": _strict(result.rows),
        "notes": list(result.notes),
        "note_codes": result.note_codes,
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def as_csv(result: Result) -> str:
    """A header and one line a row. None is an empty field, and a list is JSON."""
    keys = row_keys(result.rows)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(keys)
    writer.writerows([_field(row.get(key)) for key in keys] for row in result.rows)
    return text.getvalue()


def _strict(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return value


def _field(value: object) -> object:
    if isinstance(value, bool | list | tuple | dict):
        return json.dumps(_strict(value))
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        # A spreadsheet would run such text as a formula.
        return value if _is_number(value) else f"'{value}"
    return _strict(value)


def _is_number(text: str) -> bool:
    try:
        complex(text)
    except ValueError:
        return False
    return True
