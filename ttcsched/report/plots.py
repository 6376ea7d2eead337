"""The report's plots as Plotly figures, to restyle or to save for a paper."""

from typing import Literal

from plotly.graph_objects import Figure

from ttcsched.gaps.attribution import Attribution
from ttcsched.repair.compare import Comparison
from ttcsched.repair.result import Result
from ttcsched.report import capacity, gap_page, quality, timeline


def plot_timeline(result: Result, by: Literal["antenna", "satellite"] = "antenna") -> Figure:
    """The contacts over time.

    >>> import ttcsched
    >>> ttcsched.plot_timeline(ttcsched.construct_schedule(ttcsched.generate(satellites=5), "fifo")).data[0].type
    'bar'
    """
    return Figure(timeline.timeline(result.problem, result.schedule, by))


def plot_heuristics(comparison: Comparison) -> Figure:
    """Each heuristic's gap to the bound."""
    return Figure(quality.heuristics(comparison.best, comparison.heuristics))


def plot_progress(result: Result) -> Figure:
    """Value and bound over time."""
    return Figure(quality.progress(result))


def plot_use(result: Result) -> Figure:
    """The share of the horizon for which each antenna is held."""
    return Figure(capacity.use_bars(result.problem, result.schedule))


def plot_prices(result: Result) -> Figure:
    """The prices of antenna time that prove the bound."""
    if result.certificate is None:
        raise ValueError("this result has no bound, so it has no prices")
    return Figure(capacity.price_map(result.problem, result.certificate))


def plot_gap(attribution: Attribution) -> Figure:
    """A heuristic's loss, turn by turn. For a given schedule, the largest terms of its gap."""
    return Figure((gap_page.growing_loss if attribution.decisions else gap_page.largest_terms)(attribution))
