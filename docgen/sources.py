"""Lays out the manual's sources for Sphinx, so that the pages themselves stay plain Markdown.

The layout is the repository's, so a relative link means the same in both. Sphinx would offer a
linked example as a download, so `examples/adc.py` becomes the page `examples/adc.py.md`.
"""

import posixpath
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

_REFERENCE = Path(__file__).with_name("reference.rst")
_LANGUAGES = {".py": "python", ".yaml": "yaml", ".cff": "yaml", ".sh": "sh", ".json": "json"}
_LONGEST_SHOWN = 50_000  # bytes; a longer file, such as the schema, is offered as a download
_MARKDOWN = MarkdownIt("commonmark").enable("table")


def _targets(markdown: str) -> Iterator[str]:
    """Yield the path of each relative link and image in a page."""
    for block in _MARKDOWN.parse(markdown):
        for token in block.children or [block]:
            found = [str(token.attrs.get("href") or token.attrs.get("src") or "")]
            if token.type.startswith("html"):
                found = re.findall(r'src="([^"]*)"', token.content)
            for url in map(urlsplit, found):
                if url.path and not (url.scheme or url.netloc):
                    yield unquote(url.path)


def _listing(name: str, text: str) -> str:
    """Return a page that shows a file."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"# `{name}`\n\n{fence}{_LANGUAGES.get(Path(name).suffix, 'text')}\n{text}\n{fence}\n"


def _folder_page(name: str, folder: Path) -> str:
    """Return a page that links to the sources in a folder."""
    files = sorted(each.relative_to(folder.parent) for each in folder.rglob("*"))
    shown = [each.as_posix() for each in files if each.suffix in (*_LANGUAGES, ".csv")]
    return f"# `{name}/`\n\n" + "".join(f"- [`{each}`]({each})\n" for each in shown)


def _page(root: Path, name: str) -> str | None:
    """Return the Markdown that stands for a file or folder, or None if it is only copied."""
    path = root / name
    if path.is_dir():
        return _folder_page(name, path)
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    if path.suffix in (*_LANGUAGES, ".csv", "") and path.stat().st_size <= _LONGEST_SHOWN:
        return _listing(name, path.read_text(encoding="utf-8").rstrip())
    return None


def _navigation(index: str, last: str) -> str:
    """Return the sidebar: a part for each heading of the index, with the pages listed under it."""
    parts = ""
    for section in re.split(r"(?m)^## ", index)[1:]:
        title, _, body = section.partition("\n")
        pages = re.findall(r"(?m)^- \[(.+?)\]\((.+?)\.md\)", body)
        entries = "".join(f"{text} <{page}>\n" for text, page in pages)
        entries += f"{last}\n" if title == "Reference" else ""
        parts += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}```\n"
    return parts


def lay_out(root: Path, folder: Path) -> None:
    """Write the pages of `root`/docs into `folder`, with every file that they lead to.

    A link to something that doesn't exist is left as it is, for Sphinx to report.
    """
    waiting = sorted(f"docs/{page.name}" for page in (root / "docs").glob("*.md"))
    manual, seen = set(waiting), set(waiting)
    while waiting:
        name = waiting.pop()
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (page := _page(root, name)) is None:
            shutil.copy(root / name, folder / name)
            continue
        for target in _targets(page):
            linked = posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
            if (root / linked).is_dir():
                page = page.replace(f"]({target})", f"]({target.rstrip('/')}.md)")
            if linked not in seen and not linked.startswith(("..", "/")):
                seen.add(linked)
                waiting += [linked] if (root / linked).exists() else []
        if name == "docs/index.md":
            page += _navigation(page, _REFERENCE.stem)
        elif name not in manual:  # a page of the manual that the index leaves out is an error
            page = f"---\norphan: true\n---\n{page}"
        (folder / f"{name.removesuffix('.md')}.md").write_text(page, encoding="utf-8")
    shutil.copy(_REFERENCE, folder / "docs")
