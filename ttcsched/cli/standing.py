"""How a schedule for an instance of the suite stands against its record."""

from ttcsched.checking.certificate import Certificate
from ttcsched.cli.terminal import say
from ttcsched.model.objective import level_values
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.suite.records import SUBMIT, best_of


def say_record(problem: Problem, schedule: Schedule, certificate: Certificate | None = None) -> None:
    """Print how a valid schedule and a sound certificate stand, if the problem is an instance of the suite."""
    best = best_of(problem)
    if best is None:
        return
    values = "; ".join(f"{figure:.6g}" for figure in best.as_read(best.values))
    bounds = "; ".join(f"{figure:.6g}" for figure in best.as_read(best.bounds))
    proof = "proved optimal" if best.optimal else f"with the bound {bounds}"
    say(f"the suite's record: {values}, {proof}")
    beaten = best.beaten_in(problem, level_values(problem, schedule), certificate)
    if beaten:
        say(f"This beats the record, with a better {' and '.join(beaten)}. {SUBMIT}")
