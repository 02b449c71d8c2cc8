"""Sphinx's settings. The source root is the checkout, so that pages link as they do on a forge."""

from megn_lib import __version__

project, release, author = "megn", __version__, "the megn maintainers"
copyright = "the megn maintainers, MIT licence"
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "config/README.md", "tests/reference/README.md"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
myst_dmath_double_inline = True
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False
html_theme = "furo"
html_title = f"megn {release}"
