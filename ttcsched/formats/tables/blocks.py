"""Which rows of a grid are headers, which are data, and which are titles, comments or totals."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ttcsched.formats.tables.cells import decimal
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.grids import TITLE_ROWS
from ttcsched.formats.tables.vocabulary import fields_named, header_score
from ttcsched.formats.tables.workbook import Row
from ttcsched.model.errors import warn

_TOTALS = {"total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "合计", "总计", "小计"}


class Block(NamedTuple):
    """A header and the rows under it. Tables that were pasted together can differ in their columns."""

    number: int | None
    header: list[Any]
    rows: list[Row]
    titles: tuple[str, ...] = ()
    """The lines above the first header, and the comments."""


def find_blocks(rows: list[Row], layout: Layout, source: str, reads: Callable[[Block], bool]) -> list[Block]:
    """Return the blocks, which are none if there is no header. ``reads`` tells whether a block is free of faults."""
    comments = [row for row in rows if _is_comment(row[1])]
    if comments:
        rows = [row for row in rows if not _is_comment(row[1])]
    scores = [header_score(layout, cells) for _, cells in rows[:TITLE_ROWS]]
    if not any(scores):
        return []
    best = scores.index(max(scores))
    first = next((at for at in range(best) if _is_header(layout, rows[at][1], scores[best])), best)
    blocks = [Block(*rows[first], [])]
    blocks[0].rows.extend(_data_above(rows[:first], blocks[0], layout, source, reads))
    lines = [row for row in (*rows[:first], *comments) if row not in blocks[0].rows]
    titles = tuple(" ".join(str(cell) for cell in cells if cell != "") for _, cells in lines)
    blocks[0] = blocks[0]._replace(titles=titles)
    for number, cells in rows[first + 1 :]:
        if cells == blocks[-1].header:
            continue
        if _is_header(layout, cells, max(scores)):
            blocks.append(Block(number, cells, [], titles))
        elif not _is_total(number, cells, blocks[-1], source):
            blocks[-1].rows.append((number, cells))
    filled = [block for block in blocks if block.rows]
    return filled or [max(blocks, key=lambda block: header_score(layout, block.header))]


def _is_comment(cells: list[Any]) -> bool:
    return str(cells[0]).startswith(("# ", "```")) and not any(cells[1:])


def _is_header(layout: Layout, cells: list[Any], best_score: int) -> bool:
    for cell in cells:
        if not isinstance(cell, str) or cell[:1].isdigit():
            return False
    named = fields_named(layout, cells)
    return len(named) >= min(2, best_score) and named.issuperset(layout.required)


def _data_above(
    rows: list[Row], block: Block, layout: Layout, source: str, reads: Callable[[Block], bool]
) -> Iterator[Row]:
    """Yield the rows of data above the header, which sorting a sheet can carry into the middle."""
    width = _filled(block.header)
    required = len(layout.required)
    for number, cells in rows:
        filled = _filled(cells)
        sound = filled >= min(2, width) and reads(block._replace(rows=[(number, list(cells))]))
        if sound and (required > 2 or filled >= max(width, 2)):
            warn(f"{source}, row {number}: read as data, although it stands above the header")
            yield number, cells
        elif sound or filled >= max(min(3, width), 2):
            warn(f"{source}, row {number}: taken as a title above the header")


def _is_total(number: int, cells: list[Any], block: Block, source: str) -> bool:
    """Return whether a row is labelled as a total, and holds sums of the rows above or nothing else."""
    label = cells[0] or next((cell for cell in cells if cell != ""), "")
    if not isinstance(label, str) or len(label) > 12 or label.casefold().rstrip(":：").replace(" ", "") not in _TOTALS:
        return False
    others = [(at, cell) for at, cell in enumerate(cells) if cell not in ("", label)]
    bare = not others and _filled(block.header) > 1
    summed = any(_is_sum(cell, [row[at] for _, row in block.rows if at < len(row)]) for at, cell in others)
    if bare or (summed and all(_number(cell) is not None for _, cell in others)):
        warn(f"{source}, row {number}: skipped, as a row of totals")
        return True
    warn(f"{source}, row {number}: {label!r} is read as a name; if this is a row of totals, remove it")
    return False


def _is_sum(cell: Any, above: list[Any]) -> bool:
    total = _number(cell)
    terms = [term for each in above if (term := _number(each)) is not None]
    return total is not None and any(terms) and math.isclose(total, sum(terms), rel_tol=1e-3, abs_tol=0.006)


def _number(cell: Any) -> float | None:
    with suppress(ValueError):
        return decimal(cell)
    return None


def _filled(cells: list[Any]) -> int:
    return sum(cell != "" for cell in cells)
