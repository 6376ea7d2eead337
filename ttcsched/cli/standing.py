"""How a schedule for an instance of the suite stands against its record."""

from ttcsched.checking.certificate import Certificate
from ttcsched.cli.terminal import say
from ttcsched.model.objective import level_values
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.suite.records import SUBMIT, best_of


def say_record(problem: Problem, schedule: Schedule, certificate: Certificate | None = None) -> None:
    """Says nothing of any other problem. The schedule is valid, and the certificate sound."""
    best = best_of(problem)
    if best is None:
        return
    values, bounds = ("; ".join(f"{x:.6g}" for x in best.as_read(figures)) for figures in (best.values, best.bounds))
    say(f"the suite's record: {values}, " + ("proved optimal" if best.optimal else f"with the bound {bounds}"))
    beaten = best.beaten_in(problem, level_values(problem, schedule), certificate)
    if beaten:
        say(f"This beats the record, with a better {' and '.join(beaten)}. {SUBMIT}")
