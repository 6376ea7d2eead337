"""For the verifier: the leaves of a tree, each with the rows that hold for all the schedules of its case."""

from collections.abc import Iterator

from ttcsched.checking.certificate import Proof, Split, Tree
from ttcsched.checking.verify_availability import Availability
from ttcsched.checking.verify_side_rows import Place, Row


def leaves(
    available: Availability, node: Tree | Proof, path: tuple[Row, ...] = ()
) -> Iterator[tuple[Proof, list[Row]]]:
    """Yield each leaf with the rows of the splits above it. Raise ValueError for a malformed split."""
    if isinstance(node, Proof):
        yield node, list(path)
        return
    split = node.split
    fewer, more = _by_contacts(available, split) if split.request else _by_fee(available, split)
    yield from leaves(available, node.fewer, (*path, fewer))
    yield from leaves(available, node.more, (*path, more))


def _by_contacts(available: Availability, split: Split) -> tuple[Row, Row]:
    """Return the rows "the count is at most n" and "the count is at least n + 1"."""
    problem = available.problem
    if split.request not in problem.request_index or problem.request(split.request).elastic:
        raise ValueError(f"a split cannot count the contacts of {split.request!r}")
    antennas = set(split.antennas)

    def count(at: Place) -> int:
        return split.first <= at.start <= split.last and not (antennas and antennas.isdisjoint(at.antennas))

    fewer = Row({split.request: count}, split.at_most, rules_out=split.at_most == 0)
    more = Row({split.request: lambda at: -count(at)}, -split.at_most - 1)
    return fewer, more


def _by_fee(available: Availability, split: Split) -> tuple[Row, Row]:
    """Return the rows "no contact holds the antenna", which follows if its fee is not paid, and "its fee is paid"."""
    problem = available.problem
    antenna = split.antennas[0] if len(split.antennas) == 1 else ""
    index = problem.scenario.antenna_index.get(antenna)
    if index is None or split.at_most or not available.account.fees[index]:
        raise ValueError(f"a split without a request needs one antenna with a fee, not {list(split.antennas)}")

    def holds_it(at: Place) -> int:
        return antenna in at.antennas

    users = {request.name: holds_it for request in problem.requests if not request.is_interval}
    unpaid = Row(users, 0, holds_for_any_subset=True, rules_out=True)
    paid = Row({}, -1, extras={("fee", index): -1})
    return unpaid, paid
