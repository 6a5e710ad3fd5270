"""The manual's site, built from a few pages. `make site` builds the manual itself."""

import re
import subprocess
import sys

import pytest

import spsim

from helpers import ROOT

pytestmark = pytest.mark.slow

PAGES = {
    "docs/index.md": "# Manual\n\n## Reference\n\n- [Python](python.md)\n- [Own](plugins.md)\n",
    "docs/python.md": "# Python\n\n## `rate_gmi`\n\nGive --set.\n",
    "docs/plugins.md": "# Own\n\n[It](python.md#rate_gmi), [code](../examples/a.py) and "
    "[all](../examples/).\n",
    "examples/a.py": "print('```', '<script>')\n",
    "examples/a.yaml": "methods: [tp]\n",
}
BUILD = "import sys, pathlib, docgen.site as s; sys.exit(s.build(*map(pathlib.Path, sys.argv[1:])))"


def build(folder, pages):
    for name, text in pages.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    command = [sys.executable, "-c", BUILD, folder, folder / "site"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    done = build(folder, PAGES)
    assert done.returncode == 0, done.stderr
    return folder / "site"


def test_linked_examples_become_pages(site):
    page = (site / "docs/plugins.html").read_text()
    for link in ("python.html#rate-gmi", "../examples/a.py.html", "../examples.html"):
        assert f'href="{link}"' in page
    assert 'href="examples/a.yaml.html"' in (site / "examples.html").read_text()
    assert "&lt;script&gt;" in (site / "examples/a.py.html").read_text()
    assert "Give --set." in (site / "docs/python.html").read_text()


def test_the_reference_and_the_search_have_every_public_name(site):
    page, index = (site / "docs/reference.html").read_text(), (site / "searchindex.js").read_text()
    names = [name for name in spsim.__all__ if name != "theory"]
    for name in [*names, *(f"theory.{name}" for name in spsim.theory.__all__)]:
        assert f'id="spsim.{name}"' in page
        assert f'"{name.rpartition(".")[2]}"' in index
    assert "ArrayLike" in page and "_NestedSequence" not in page


def test_no_page_or_style_loads_from_another_host(site):
    loading = r"""(?:src=|<link[^>]*href=|url\(|@import\s*)["']?(?:https?:)?//[^"')\s]*"""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert len(files) > len(PAGES)
    assert [found for file in files for found in re.findall(loading, file.read_text())] == []


def test_each_broken_link_fails_the_build(tmp_path):
    broken = {
        "no-page": "[a](no-page.md)",
        "no-heading": "[a](python.md#no-heading)",
        "not-here": "[a](#not-here)",
        "no-example": "[a](../examples/no-example.py)",
        "no-figure": "![a](no-figure.png)",
        "no-picture": '<img src="no-picture.png" width="400">',
    }
    pages = {"docs/plugins.md": "\n\n".join(["# Own", *broken.values()])}
    done = build(tmp_path, PAGES | pages | {"docs/unlisted.md": "# Unlisted\n"})
    assert done.returncode
    assert [name for name in (*broken, "unlisted") if name not in done.stderr] == []
