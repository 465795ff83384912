"""From a format's name to its renderer."""

from mgrit_bounds.inputs.names import choose
from mgrit_bounds.render.data import as_csv, as_json
from mgrit_bounds.render.markup import as_html, as_latex, as_markdown
from mgrit_bounds.studies.result import Result

_RENDERERS = {
    "json": as_json,
    "csv": as_csv,
    "markdown": as_markdown,
    "latex": as_latex,
    "html": as_html,
}
FORMATS = ("table", *_RENDERERS)


def render(result: Result, format: str, *, explain: bool = False) -> str:
    """The result in one of FORMATS."""
    name = choose(format, FORMATS, "--format")
    if name in _RENDERERS:
        return _RENDERERS[name](result)
    from mgrit_bounds.render.terminal import as_text  # rich is slow to import

    return as_text(result, explain=explain)
