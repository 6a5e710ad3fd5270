"""Holds Sphinx's settings for the site. Nothing here may name a resource on another host."""

import re

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

import spsim

project, release = "spsweep", spsim.__version__
root_doc = "docs/index"
extensions = ["myst_parser", "sphinx.ext.autodoc"]

myst_heading_anchors = 6  # the same anchors as GitHub makes
myst_enable_extensions = ["html_image"]
highlight_language = "none"
smartquotes = False  # they would turn the two hyphens of a flag into a dash

default_role = "literal"  # docstrings put code between single backticks
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"spsweep {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False


def _shorten_types(*event: object) -> tuple[str, str] | None:
    """Return a signature and its return type, with NumPy's type aliases under their own names."""
    if not event[-2]:  # a module or a property has no signature
        return None
    signature, returned = (
        re.sub(r"ndarray\[tuple\[[^]]*\], [^]]*\]\]", "ndarray", str(text or ""))
        for text in event[-2:]
    )
    return signature.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike"), returned


def setup(app: Sphinx) -> None:
    """Sphinx calls this as it starts."""
    app.connect("autodoc-process-signature", _shorten_types)
