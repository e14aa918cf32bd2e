"""Builds the manual with `sphinx-build -W docs build/site`. It documents the installed package."""

import sys
from pathlib import Path

import subrayleigh

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "subrayleigh"
release = subrayleigh.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "api_reference", "mathml"]


myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"
highlight_language = "python"
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "furo"
html_title = f"subrayleigh {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
