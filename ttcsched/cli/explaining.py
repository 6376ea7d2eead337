"""What the command `explain` prints."""

from collections.abc import Sequence

from ttcsched.checking.certificate import Certificate
from ttcsched.cli.terminal import say, say_table
from ttcsched.model.errors import counted
from ttcsched.model.problem import Problem
from ttcsched.model.times import iso
from ttcsched.operations.explain import Explanation
from ttcsched.operations.offers import Offer
from ttcsched.operations.summary import WORDS, summarise
from ttcsched.operations.worth import dearest, worth_of_money
from ttcsched.report.style import amount_text, data_text, length_text, served_text


def say_summary(problem: Problem, explanations: Sequence[Explanation]) -> None:
    causes, pinches, offers = summarise(problem, explanations)
    say(f"{len(explanations):,} of {len(problem.requests):,} requests fall short.\n")
    rows = [("cause", "requests", "missing")]
    for kind, (requests, contacts, seconds, overdue_s, megabytes) in causes.items():
        missing = [
            amount_text(contacts, False),
            length_text(seconds),
            f"{length_text(overdue_s)} overdue",
            data_text(megabytes / 1000),
        ]
        told = (text for text, size in zip(missing, (contacts, seconds, overdue_s, megabytes), strict=True) if size)
        rows.append((f"{kind}: {WORDS[kind]}", f"{requests:,}", ", ".join(told)))
    say_table(rows)
    if pinches:
        say("\nWhere antenna time is short:")
    for station, requests, hours in pinches:
        worst = ", ".join(f"{_hour_text(start)} ({count})" for start, count in hours)
        say(f"  {station} blocks {counted(requests, 'request')}; most in the UTC hours {worst}")
    if offers:
        say("\nThe offers worth most, each by itself:")
    for offer in offers:
        say(f"  {offer.request}: {_offer_text(problem, offer)}")


def say_worth(problem: Problem, certificate: Certificate) -> None:
    """Prices say where more would gain most. They do not promise that gain."""
    measure, antennas, hours = dearest(problem, certificate)
    if antennas:
        say(f"\nThe antennas whose time the bound's prices value most, in {measure} over the whole horizon:")
        say("  " + ", ".join(f"{name} {worth:.3g}" for name, worth in antennas))
        say("The hours that they value most, in UTC:")
        say("  " + ", ".join(f"{name} at {_hour_text(start)} {worth:.2g}" for name, start, worth in hours))
    found = worth_of_money(problem, certificate)
    if found:
        level, worth = found
        about_a_tenth = float(f"{(problem.scenario.budget or 0) / 10:.1g}")
        more = about_a_tenth or 1
        say(f"They value {more:,.0f} more of budget at {worth * more:.3g} in {level}; see ttcsched budget.")


def _hour_text(time: int) -> str:
    """Return a time such as 2025-03-12 06h."""
    day, clock = iso(time).split("T")
    return f"{day} {clock[:2]}h"


def say_details(problem: Problem, each: Explanation) -> None:
    asked = problem.request(each.request)
    tier = f", tier {asked.tier}" if asked.tier else ""
    title = f"{each.request} ({asked.mission or asked.satellite}, priority {asked.priority:g}{tier})"
    say(f"{title}: {each.served} of {each.asked} {each.unit}")
    lines = [f"{cause.kind}, {served_text(cause.missing, asked)} missing: {cause.detail}" for cause in each.causes]
    lines += [f"{cause.kind}, {length_text(cause.missing)} overdue: {cause.detail}" for cause in each.overdue]
    lines += [f"blocked by {contact}" for contact in each.blockers]
    lines += [f"blocked by {outage}" for outage in each.outages]
    for rank, offer in enumerate(each.offers, 1):
        lines.append(f"offer {rank}: {_offer_text(problem, offer)}")
        lines += [f"    - {contact}" for contact in offer.remove]
        lines += [f"    + {contact}" for contact in offer.add]
    if (each.causes or each.overdue) and not each.offers:
        lines.append("no single change gains it more")
    say("".join(f"  {line}\n" for line in lines))


def _offer_text(problem: Problem, offer: Offer) -> str:
    gained = served_text(offer.gained, problem.request(offer.request)) if offer.gained else "less time overdue"
    change = {
        "satisfaction": f"satisfaction {offer.value_change:+.5f}",
        "hours": f"{offer.value_change:+.2f} h in all",
        "profit": f"profit {offer.value_change:+.2f}",
    }[problem.objective]
    return f"{offer.description}; gains {gained}, {change}"
