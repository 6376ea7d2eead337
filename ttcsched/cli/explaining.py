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
        worst = ", ".join(f"{iso(start)[:13].replace('T', ' ')}h ({count})" for start, count in hours)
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
        say(
            "  "
            + ", ".join(f"{name} at {iso(start)[:13].replace('T', ' ')}h {worth:.2g}" for name, start, worth in hours)
        )
    found = worth_of_money(problem, certificate)
    if found:
        more = float(f"{(problem.scenario.budget or 0) / 10:.1g}") or 1
        say(f"They value {more:,.0f} more of budget at {found[1] * more:.3g} in {found[0]}; see ttcsched budget.")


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
        lines += [f"    {sign} {c}" for sign, contacts in (("-", offer.remove), ("+", offer.add)) for c in contacts]
    lines += ["no single change gains it more"] if (each.causes or each.overdue) and not each.offers else []
    say("".join(f"  {line}\n" for line in lines))


def _offer_text(problem: Problem, offer: Offer) -> str:
    gained = served_text(offer.gained, problem.request(offer.request)) if offer.gained else "less time overdue"
    change = {
        "satisfaction": f"satisfaction {offer.value_change:+.5f}",
        "hours": f"{offer.value_change:+.2f} h in all",
        "profit": f"profit {offer.value_change:+.2f}",
    }[problem.objective]
    return f"{offer.description}; gains {gained}, {change}"
