"""One offline HTML page from headline figures and sections."""

import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from typing import NamedTuple

from ttcsched.report.style import Plot


class Section(NamedTuple):
    """A plot, or a searchable table whose first row is its header."""

    key: str
    title: str
    note: str = ""
    plot: Plot | None = None
    table: Sequence[Sequence[object]] | None = None
    half: bool = False


def page(title: str, subtitle: str, figures: Sequence[tuple[str, str]], sections: Sequence[Section]) -> str:
    """Users' text reaches the page only escaped, or as JSON that the script inserts as text."""
    files = resources.files("ttcsched.report")
    style, script = ((files / name).read_text("utf-8") for name in ("page.css", "page.js"))
    plotly = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    data = {section.key: {"plot": section.plot, "table": section.table} for section in sections}
    cards = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in figures)
    body = "".join(
        f'<section id="{s.key}" class="{"half" if s.half else "whole"}">'
        f"<h2>{escape(s.title)}</h2><p>{escape(s.note)}</p></section>"
        for s in sections
    )
    content = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p><dl>{cards}</dl></header><main>{body}</main>\n"
        f'<script id="data" type="application/json">{content}</script>\n'
        f"<script>{plotly}</script>\n<script>{script}</script></body></html>\n"
    )
