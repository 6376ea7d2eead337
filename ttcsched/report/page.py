"""One offline HTML page from headline figures and sections."""

import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from typing import NamedTuple, TypedDict

from ttcsched.report.style import Plot

Table = list[Sequence[object]]
"""Its first row is the header."""
Figure = tuple[str, str]
"""A headline figure: its name, and its value as text."""


class Section(NamedTuple):
    """A plot, or a searchable table whose first row is its header."""

    key: str
    title: str
    note: str = ""
    plot: Plot | None = None
    table: Sequence[Sequence[object]] | None = None
    half: bool = False
    times: Sequence[tuple[int, int]] | None = None
    """The start and end of each row of the table, so that it can be read day by day."""


class Chapter(NamedTuple):
    title: str
    figures: Sequence[Figure]
    sections: Sequence[Section]


class Link(TypedDict):
    """A cell of a table that leads to a file beside the page."""

    text: str
    href: str


class Day(NamedTuple):
    """A span that a reader can pick. Tables compare its seconds, and plots take its times on the page's clock."""

    name: str
    start: int
    end: int
    start_text: str
    end_text: str


class Calendar(NamedTuple):
    """The days of a plan, and the present time of a replan."""

    days: Sequence[Day] = ()
    now: int | None = None


def page(title: str, subtitle: str, chapters: Sequence[Chapter], calendar: Calendar | None = None) -> str:
    """Return the page. Users' text reaches it only escaped, or as JSON that the script inserts as text."""
    files = resources.files("ttcsched.report")
    style, script = ((files / name).read_text("utf-8") for name in ("page.css", "page.js"))
    plotly = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    sections = {
        section.key: {"plot": section.plot, "table": section.table, "times": section.times}
        for chapter in chapters
        for section in chapter.sections
    }
    data = {"sections": sections, **(calendar or Calendar())._asdict()}
    content = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p></header><nav></nav>"
        f"{''.join(map(_chapter, chapters))}\n"
        f'<script id="page-content" type="application/json">{content}</script>\n'
        f"<script>{plotly}</script>\n<script>{script}</script></body></html>\n"
    )


def _chapter(chapter: Chapter) -> str:
    cards = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in chapter.figures)
    body = "".join(
        f'<section id="{section.key}" class="{"half" if section.half else "whole"}">'
        f"<h3>{escape(section.title)}</h3><p>{escape(section.note)}</p></section>"
        for section in chapter.sections
    )
    title = f"<h2>{escape(chapter.title)}</h2>" if chapter.title else ""
    return f'<article>{title}<dl>{cards}</dl><div class="grid">{body}</div></article>'
