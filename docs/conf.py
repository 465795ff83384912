"""Sphinx's settings for `make docs`. The site needs no network, to build or to read."""

import re

from docutils import nodes
from latex2mathml.converter import convert

from mgrit_bounds import __version__

project = "mgrit-bounds"
release = __version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks hold their outputs, and the tests run them

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
maximum_signature_line_length = 400

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_math_renderer = "mathml"


def write_mathml(translator, node):
    """Browsers typeset MathML themselves, where MathJax would be fetched from the network."""
    if isinstance(node, nodes.math_block):
        translator.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def escape_bars(app, what, name, member, options, lines):
    """In a docstring |z| is a modulus, which reStructuredText would take for a substitution."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(`+[^`]*`+)|\|", lambda found: found[1] or r"\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", escape_bars)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
