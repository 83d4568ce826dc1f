"""The settings of `sphinx-build -W docs site`, which builds the manual as a site."""

from docutils import nodes
from latex2mathml.converter import convert

import covbench

project = "covbench"
version = release = covbench.__version__
copyright = "2026 The covbench developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
add_module_names = False
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "covbench"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"


def _write_mathml(translator, node):
    is_block = isinstance(node, nodes.math_block)
    for formula in node.astext().split("\n\n"):
        mathml = convert(formula, display="block" if is_block else "inline")
        translator.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    """Write formulas as MathML, which browsers draw without any script from the network."""
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
