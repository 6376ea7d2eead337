"""A gap's terms as tables, as plots, and as a page."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from ttcsched.gaps.attribution import Attribution, Regret
from ttcsched.model.errors import some
from ttcsched.model.schedule import Contact
from ttcsched.report.clock import WallClock
from ttcsched.report.page import Chapter, Section, Table, page
from ttcsched.report.style import BLUE, GREY, INK, ORANGE, RED, Plot, label, plot, rows_axis, titled

_BARS = 20
_MARKED = 5
_MOST_ROWS = 2000


def number(figure: Fraction | float) -> str:
    return f"{float(figure):z,.5f}" if abs(float(figure)) < 100 else f"{float(figure):z,.2f}"


def totals(found: Attribution) -> Table:
    """Return the whole gap by kind of term. A heuristic's regret is split by whether it was chosen."""
    by_request = sum(each.loss for each in found.regret if each.request)
    chosen = sum(each.chosen or 0 for each in found.decisions)
    forced = sum(each.loss - each.chosen for each in found.decisions if each.chosen is not None)
    kinds = {
        "regret: a better chain was free in its turn": chosen,
        "regret: earlier turns had taken its best chain": forced,
        "regret of requests": round(float(by_request - chosen - forced), 12),
        "regret of antennas, over their parts": sum(each.loss for each in found.regret if each.antenna),
        "idle capacity": sum(each.loss for each in found.idle),
        "rounding": found.rounding,
    }
    whole = sum(map(abs, map(float, kinds.values()))) or 1
    return [
        ("term", "loss", "share"),
        *((kind, number(loss), f"{loss / whole:z.0%}") for kind, loss in kinds.items() if loss),
    ]


def regrets(found: Attribution, most: int) -> Table:
    clock = _clock(found)
    largest = found.regret[:most]
    rows = ((_name(each), number(each.loss), _listed(clock, each.got), _listed(clock, each.best)) for each in largest)
    return [("regret of", "loss", clock.header("got"), "in the best schedule"), *rows]


def idle(found: Attribution, most: int) -> Table:
    clock = _clock(found)
    rows = (
        (name, number(loss), *("" if time is None else clock.text(time) for time in (start, end)))
        for name, start, end, loss in found.idle[:most]
    )
    return [("idle", "loss", clock.header("from"), clock.header("until")), *rows]


def limit_prices(found: Attribution, most: int) -> Table:
    dearest = found.limits[:most]
    rows = ((each.name, number(each.price), each.unit, f"{each.used:.4g}", f"{each.at_most:.4g}") for each in dearest)
    return [("limit", "price", "of one more", "used", "at most"), *rows]


def worst_decisions(found: Attribution, most: int) -> Table:
    turns = sorted(enumerate(found.decisions, 1), key=lambda pair: -(pair[1].chosen or 0))[:most]
    rows = ((each.request, turn, number(each.chosen), number(each.loss)) for turn, each in turns if each.chosen)
    return [("worst choice", "turn", "passed over", "regret"), *rows]


def largest_terms(found: Attribution) -> Plot:
    terms = [(each.loss, _name(each), BLUE) for each in found.regret[:_BARS]]
    for each in found.idle[:_BARS]:
        since = "" if each.start is None else _clock(found).without_year(each.start)
        terms.append((each.loss, f"idle {each.resource} {since}", ORANGE))
    terms = sorted(terms, reverse=True)[:_BARS]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [float(loss) for loss, _, _ in terms],
        "marker": {"color": [colour for _, _, colour in terms]},
    }
    return plot(
        [bars],
        max(340, 90 + 20 * len(terms)),
        titled(f"loss in {found.level}"),
        rows_axis([name for _, name, _ in terms]),
    )


def growing_loss(found: Attribution) -> Plot:
    """Draw the regret so far after each turn, what of it was chosen, and the whole gap."""
    turns = list(range(1, len(found.decisions) + 1))
    so_far = [float(each.so_far) for each in found.decisions]
    chosen = [each.chosen or 0 for each in found.decisions]
    names = [label(each.request) for each in found.decisions]
    worst = [turn for turn in sorted(turns, key=lambda turn: -chosen[turn - 1])[:_MARKED] if chosen[turn - 1]]
    lines = (("regret so far", so_far, BLUE), ("of which chosen", list(accumulate(chosen)), RED))
    traces: list[Plot] = [
        {
            "name": name,
            "x": turns,
            "y": y,
            "hovertext": names,
            "mode": "lines",
            "line": {"shape": "hv", "color": colour},
        }
        for name, y, colour in lines
    ]
    whole = [float(found.bound - found.value)] * 2
    traces.append(
        {"name": "whole gap", "x": [1, len(turns)], "y": whole, "mode": "lines", "line": {"dash": "dot", "color": GREY}}
    )
    marks = {"x": worst, "y": [so_far[turn - 1] for turn in worst], "text": [names[turn - 1] for turn in worst]}
    # An early turn's name would run into the axis on its left.
    sides = ["bottom right" if turn < len(turns) / 3 else "top left" for turn in worst]
    traces.append(
        marks | {"name": "worst choices", "mode": "markers+text", "textposition": sides, "marker": {"color": INK}}
    )
    return plot(traces, 490, titled("turn"), titled(f"loss in {found.level}", rangemode="tozero"), showlegend=True)


def idle_map(found: Attribution) -> Plot:
    """Draw a mark for each idle stretch of an antenna, whose area is its loss."""
    problem = found.best.problem
    row = problem.scenario.antenna_index
    shown = [each for each in found.idle if each.start is not None and each.resource in row][:_MOST_ROWS]
    marks = {
        "mode": "markers",
        "x": [_clock(found).text(((each.start or 0) + (each.end or 0)) // 2) for each in shown],
        "y": [row[each.resource] for each in shown],
        "hovertext": [number(each.loss) for each in shown],
        "marker": {"color": ORANGE, "size": [2 + 18 * float(each.loss / shown[0].loss) ** 0.5 for each in shown]},
    }
    return plot([marks], 130 + 24 * max(len(row), 4), _clock(found).axis(), rows_axis(list(row)))


def gap_html(found: Attribution, subject: str = "the schedule") -> str:
    """Return the page on the gap of a ``subject``, which is a heuristic's name or a schedule's."""
    worst = worst_decisions(found, _MOST_ROWS)
    choices = "The turns in which the heuristic passed over the most, although a better chain was free."
    figures = [("Value", number(found.value)), ("Best found", number(found.best_value)), ("Bound", number(found.bound))]
    whole = "The terms add up to the bound less the value."
    sections = [Section("totals", "The gap by kind of term", whole, table=totals(found))]
    colours = "Blue is regret, and orange is idle."
    sections.append(Section("largest", "The largest terms", colours, largest_terms(found), half=bool(found.decisions)))
    if found.decisions:
        turns = "The rest of the gap is idle capacity. What was not chosen had been taken in earlier turns."
        sections.append(Section("turns", "The loss, turn by turn", turns, growing_loss(found), half=True))
    if len(worst) > 1:
        sections.append(Section("choices", "The worst choices", choices, table=worst))
    if found.limits:
        prices = "The price in the bound of one more contact, or one more hour, under each limit."
        sections.append(Section("limits", "The prices of your limits", prices, table=limit_prices(found, _MOST_ROWS)))
    sections += [
        Section("map", "Idle time", "Priced time that nobody holds. A mark's area is its loss.", idle_map(found)),
        Section("regret", "Regret", "The largest first.", table=regrets(found, _MOST_ROWS)),
        Section("idle", "Idle capacity", "The largest first.", table=idle(found, _MOST_ROWS)),
    ]
    return page(
        found.best.problem.scenario.name, f"The gap of {subject} in {found.level}", [Chapter("", figures, sections)]
    )


def _name(regret: Regret) -> str:
    return regret.request or f"antenna {regret.antenna}"


def _clock(found: Attribution) -> WallClock:
    return WallClock(found.best.problem.scenario)


def _listed(clock: WallClock, contacts: Sequence[Contact]) -> str:
    return some((f"{'+'.join(each.antennas)} {clock.without_month(each.start)}" for each in contacts), 4) or "nothing"
