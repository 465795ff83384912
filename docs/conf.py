"""Sphinx's settings for `make docs`. The site needs no network, to build or to read."""

import re
from html import unescape

from docutils import nodes
from latex2mathml.converter import convert

from mgrit_bounds import __version__

project = "mgrit-bounds"
release = __version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc"]

smartquotes = False  # they would spoil u' and --nt
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks hold their outputs, and the tests run them

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "gist,listing,tables"}  # for the renderers alone
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_math_renderer = "mathml"


def mathml(latex, display="inline"):
    """Browsers typeset MathML themselves, where MathJax would be fetched from the network."""
    # Bars, brackets, slashes and a leading minus would otherwise be spaced like a plus sign.
    tight = r"<mo(?=[^>]*>&#x000(?:7C|28|29|2F);)|(?<=&#x00028;</mo>)<mo(?=>&#x02212;)"
    return re.sub(tight, '<mo lspace="0" rspace="0"', convert(latex, display=display))


def write_formula(translator, node):
    if isinstance(node, nodes.math_block):
        translator.body.append(f'<div class="math">{mathml(node.astext(), "block")}</div>')
    else:
        translator.body.append(mathml(node.astext()))
    raise nodes.SkipNode


def typeset_outputs(app, doctree, name):
    """The HTML tables in the notebooks' outputs hold LaTeX, which Jupyter would typeset."""
    for node in doctree.findall(nodes.raw):
        text = re.sub(r"\\\((.*?)\\\)", lambda found: mathml(unescape(found[1])), node.astext())
        node[:] = [nodes.Text(text)]


def escape_bars(app, what, name, member, options, lines):
    """In a docstring |z| is a modulus, which reStructuredText would take for a substitution."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(`+[^`]*`+)|\|", lambda found: found[1] or r"\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("doctree-resolved", typeset_outputs)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
