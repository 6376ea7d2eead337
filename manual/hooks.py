"""MkDocs hooks: the README and the changelog become pages, and any other file that a page links to is copied in."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
_OUTSIDE = re.compile(r"(?<=\]\()\.\./[^)#]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = {target for page in files.documentation_pages() for target in _targets(page).values()}
    for target in linked:
        files.append(File.generated(config, _copy_of(target), abs_src_path=str(target)))
    files.append(File.generated(config, "site.css", abs_src_path=str(ROOT / "manual/site.css")))
    files.append(File.generated(config, "index.md", content=_as_page("README.md")))
    files.append(File.generated(config, "CHANGELOG.md", content=_as_page("CHANGELOG.md")))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = Path(page.file.src_uri).parent
    copies = {link: os.path.relpath(_copy_of(target), folder) for link, target in _targets(page.file).items()}
    # GitHub needs a bar in a table's code to be escaped, and MkDocs would show the backslash.
    return _OUTSIDE.sub(lambda link: copies.get(link[0], link[0]), markdown).replace(r"\|", "|")


def _as_page(name: str) -> str:
    return (ROOT / name).read_text().replace("](docs/", "](")


def _targets(page: File) -> dict[str, Path]:
    folder = (ROOT / "docs" / page.src_uri).parent
    found = {link: (folder / link).resolve() for link in _OUTSIDE.findall(page.content_string)}
    return {link: target for link, target in found.items() if not target.is_relative_to(ROOT / "docs")}


def _copy_of(target: Path) -> str:
    """Return the address of a file's copy, which ends as text does, so that a browser shows it."""
    return f"source/{target.relative_to(ROOT)}.txt"
