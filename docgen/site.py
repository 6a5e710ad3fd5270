"""Builds the manual into a site that needs no server and no network. `make site` runs it."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

from docgen import ROOT
from docgen.sources import lay_out

_FRONT_PAGE = """\
<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url=docs/index.html">
<title>spsweep</title>
<a href="docs/index.html">The manual</a>
"""


def build(root: Path, site: Path) -> int:
    """Build the pages of `root`/docs into `site`, and return the exit status.

    Every warning fails the build. A link to a missing page, file or heading gives one.
    """
    with TemporaryDirectory() as temporary:
        sources, cache = Path(temporary, "sources"), Path(temporary, "doctrees")
        lay_out(root, sources)
        folders = ["--conf-dir", Path(__file__).parent, "--doctree-dir", cache, sources, site]
        status = build_main(["--fail-on-warning", "--quiet", *map(str, folders)])
    (site / "index.html").write_text(_FRONT_PAGE, encoding="utf-8")
    return status


if __name__ == "__main__":
    shutil.rmtree(ROOT / "site", ignore_errors=True)
    if status := build(ROOT, ROOT / "site"):
        sys.exit(status)
    print(f"The manual is at {(ROOT / 'site/index.html').as_uri()}")
