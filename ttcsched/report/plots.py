"""The report's plots as Plotly figures, to restyle or to save for a paper."""

from typing import Literal

from plotly.graph_objects import Figure

from ttcsched.gaps.attribution import Attribution
from ttcsched.repair.compare import Comparison
from ttcsched.repair.result import Result
from ttcsched.report import capacity, gap_page, quality, timeline


def plot_timeline(result: Result, by: Literal["antenna", "satellite"] = "antenna") -> Figure:
    """Draw the contacts over time, ``by`` antenna or by satellite.

    >>> import ttcsched
    >>> ttcsched.plot_timeline(ttcsched.construct_schedule(ttcsched.generate(satellites=5), "fifo")).data[0].type
    'bar'
    """
    return Figure(timeline.timeline(result.problem, result.schedule, by))


def plot_heuristics(comparison: Comparison) -> Figure:
    """Draw each heuristic's gap to the bound, from the ``comparison`` that `compare` returns.

    >>> import ttcsched
    >>> comparison = ttcsched.compare(ttcsched.generate(satellites=5), work_limit=1)
    >>> ttcsched.plot_heuristics(comparison).write_html("heuristics.html")
    """
    return Figure(quality.heuristics(comparison.best, comparison.heuristics))


def plot_progress(result: Result) -> Figure:
    """Draw the value and the bound over the time of a solve.

    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.generate(satellites=5), work_limit=1)
    >>> ttcsched.plot_progress(result).write_html("progress.html")
    """
    return Figure(quality.progress(result))


def plot_use(result: Result) -> Figure:
    """Draw the share of the horizon for which each antenna is held.

    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.generate(satellites=5), work_limit=1)
    >>> ttcsched.plot_use(result).write_html("use.html")
    """
    return Figure(capacity.use_bars(result.problem, result.schedule))


def plot_prices(result: Result) -> Figure:
    """Draw the prices of antenna time that prove the bound.

    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.read_problem("suite:crowded-30"), work_limit=0.2)
    >>> ttcsched.plot_prices(result).write_html("prices.html")
    """
    if result.certificate is None:
        raise ValueError("this result has no bound, so it has no prices")
    return Figure(capacity.price_map(result.problem, result.certificate))


def plot_gap(attribution: Attribution) -> Figure:
    """Draw the ``attribution`` that `attribute_gap` returns.

    It shows a heuristic's loss turn by turn, or for a given schedule the largest terms of its gap.

    >>> import ttcsched
    >>> found = ttcsched.attribute_gap(ttcsched.generate(satellites=10), heuristic="fifo", work_limit=1)
    >>> ttcsched.plot_gap(found).write_html("gap.html")
    """
    if attribution.decisions:
        return Figure(gap_page.growing_loss(attribution))
    return Figure(gap_page.largest_terms(attribution))
