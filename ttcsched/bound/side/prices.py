"""The prices on the side rows and the recorders: what they charge each variable, and how far each limit is passed."""

import numpy as np

from ttcsched.bound.side.forfeits import Forfeits
from ttcsched.bound.side.recorders import RecorderRows
from ttcsched.bound.side.rows import MONEY_RULES, Matrix, layout_of
from ttcsched.checking.certificate import BRANCH, RecorderPrices, SidePrice
from ttcsched.kernels.instance import Amounts, Instance
from ttcsched.kernels.money import money_of
from ttcsched.model.arrays import Array
from ttcsched.model.rules import Rule

_STEP = 0.3
"""A step on a row's price is this share of what its variables could gain."""
_BISECTIONS = 10
"""So many halvings find the degree to which each extra is taken."""
_STEPS_PER_ENTRY = 10
_OVERHEAD_STEPS = 1e5
"""These two are what an evaluation costs with money, data or limits. Other side rows cost too little to count."""
_NO_VARIABLES = np.empty(0, np.int64)


class SideRows:
    """The rows of all rules, as one sparse matrix. Its prices are one for each row, followed by those of the recorders.

    The extras of the bill belong to no request, so they are chosen here. With a ``scale``, prices are whole numbers of
    which that many make a unit of gain, and all sums are exact.
    """

    def __init__(self, instance: Instance, matrix: Matrix, ruled_out: Array = _NO_VARIABLES) -> None:
        """The variables that are ``ruled_out`` are charged an infinite price."""
        self.matrix = matrix
        self._ruled_out = ruled_out
        self._rule = matrix.rule
        self._keys = matrix.keys
        self._limit = matrix.limit
        self._forfeits = Forfeits(instance, matrix)
        self._row = matrix.row
        self._variable = matrix.variable
        self._coefficient = matrix.coefficient
        self._layout = layout_of(instance)
        self.recorders = RecorderRows(instance)
        self.size = len(self._keys) + self.recorders.size
        self._is_extra = self._variable >= self._layout.extras

        money = money_of(instance.problem)
        self.extra_gain = money.extra_gain(instance.goal)
        self._extra_most = money.extra_most
        self._variable_count = self._layout.extras + len(money.extra_most)

        most = self._largest_values(instance)[self._variable]
        self._reach = np.bincount(self._row, np.abs(self._coefficient) * most, len(self._keys))
        """How far each row's sum can be from 0."""
        self._size = np.where(matrix.size, matrix.size, np.where(self._reach, self._reach, 1))
        """Each row's excess is measured in this."""
        self.step_sizes = np.concatenate([self._row_steps(instance, most), self.recorders.step_sizes])
        self.steps = 0.0
        """What one evaluation costs."""
        if instance.problem.has(Rule.TOTALS):
            self.steps = _OVERHEAD_STEPS + _STEPS_PER_ENTRY * len(self._variable) + self.recorders.steps

    def _largest_values(self, instance: Instance) -> Array:
        """Return the most that each variable can be. A grid may round two more parts into a span."""
        spans = instance.intervals.spans
        most_parts = spans.length_s // instance.intervals.demands.least_part_s[spans.demand] + 2.0
        of_routes = np.ones(self._layout.extras - self._layout.routes)
        return np.concatenate(
            [np.ones(len(instance.candidates)), spans.length_s, most_parts, of_routes, self._extra_most]
        )

    def _row_steps(self, instance: Instance, most: Array) -> Array:
        """Return the size of a step on each row's price. ``most`` is the largest value of each entry's variable."""
        goal = instance.goal
        per_second = np.abs(instance.intervals.spans.rate) + goal.data_rate[instance.intervals.span_request]
        gain = np.zeros(self._variable_count)
        gain[: self._layout.parts] = np.concatenate([np.abs(instance.candidates.gain), per_second])
        gain = gain[self._variable] * most
        if goal.settled:  # A settled level's heavy gains say nothing of what money is worth.
            gain = np.where(np.isin(self._rule, MONEY_RULES)[self._row], np.minimum(gain, goal.typical), gain)
        steps = _STEP * np.bincount(self._row, gain, len(self._keys)) / np.maximum(self._reach, 1)
        # Parts gain nothing by their number, so a row that counts them goes by what it forfeits.
        forfeiting = self._forfeits.rows
        steps[forfeiting] = np.where(steps[forfeiting], steps[forfeiting], _STEP * self._forfeits.gains)
        is_split = self._rule == BRANCH
        if is_split.any():
            steps[is_split] = instance.candidates.typical_price if len(instance.candidates) else goal.typical
        # One row may have to pay for much of a fee, however little its contacts gain.
        is_fee = self._is_extra & (is_split | (self._rule == "cost-to-use"))[self._row]
        fee = self._variable[is_fee] - self._layout.extras
        steps[self._row[is_fee]] += _STEP * self.extra_gain[fee] / self._coefficient[is_fee]
        return np.asarray(steps)

    # What the prices come to.

    def split(self, prices: Array) -> tuple[Array, Array]:
        """Return the prices of the rows, and those of the recorders."""
        return prices[: len(self._keys)], prices[len(self._keys) :]

    def charges(self, prices: Array, scale: int | None = None) -> Amounts:
        """Return what each choice pays for the rows, less what it earns by sending data."""
        of_rows, of_recorders = self.split(prices)
        charged = self._charged(of_rows) - self.recorders.credits(of_recorders, self._variable_count, scale)
        charged = charged.astype(np.float64, copy=False)
        charged[self._ruled_out] = np.inf
        return self._amounts(charged)

    def charges_for_money(self, prices: Array, multiplier: float) -> Amounts:
        """Return the `charges` for the commitments and the data, and ``multiplier`` times those for the budget."""
        of_rows, of_recorders = self.split(prices)
        weight = (self._rule == "committed") + multiplier * (self._rule == "budget")
        return self.charges(np.concatenate([of_rows * weight, of_recorders]))

    def charges_for_limits(self, prices: Array, multiplier: float = 1) -> Amounts:
        """Return ``multiplier`` times what each choice pays for the user's own limits."""
        of_rows, _ = self.split(prices)
        return self._amounts(self._charged(of_rows * multiplier * (self._rule == "limit")))

    def charges_for_time(self, prices: Array) -> Amounts:
        """Return what each choice pays for the rows that are not about money."""
        of_rows, _ = self.split(prices)
        return self._amounts(self._charged(of_rows * ~np.isin(self._rule, MONEY_RULES)))

    def price_of_budget(self, prices: Array) -> float:
        of_rows, _ = self.split(prices)
        return float(of_rows[self._rule == "budget"].sum())

    def most_paid(self, prices: Array, scale: int | None = None) -> float:
        """Return the most that a valid schedule could pay, plus the most profit that the extras could make."""
        of_rows, of_recorders = self.split(prices)
        profit = np.maximum(self.extra_profit(prices, scale or 1), 0) @ self._extra_most
        allowed = of_rows * self._limit
        allowed[self._forfeits.rows] = -self._forfeits.rebates(of_rows, scale or 1)
        return float(allowed.sum() + profit + self.recorders.most_paid(of_recorders, scale))

    def extra_profit(self, prices: Array, scale: int = 1) -> Array:
        """Return what one of each extra gains, less what it pays."""
        of_rows, _ = self.split(prices)
        return np.asarray(self.extra_gain * scale - self._charged(of_rows)[self._layout.extras :])

    def rows_of(self, extras: Array) -> Array:
        """Return whether each price is that of a row which lets in a contact only with one of this mask's extras."""
        lets_in = self._is_extra & (self._coefficient < 0)
        return np.bincount(self._row[lets_in], extras[self._variable[lets_in] - self._layout.extras], self.size) > 0

    def with_fees(self, first_amounts: Array) -> Array:
        """Return these amounts of the first variables, and of the rest the least that the rows on fees then allow."""
        amounts = np.pad(first_amounts, (0, self._variable_count - len(first_amounts)))
        excess = np.bincount(self._row, self._coefficient * amounts[self._variable], len(self._keys)) - self._limit
        is_fee = self._is_extra & np.isin(self._rule, ("cost-to-use", BRANCH))[self._row]
        np.maximum.at(amounts, self._variable[is_fee], np.minimum(excess[self._row[is_fee]], 1))
        return amounts

    def largest_sum(self, prices: Array) -> float:
        """Return a number that no sum in an evaluation of these prices passes."""
        of_rows, _ = self.split(prices)
        paid = of_rows @ (self._reach + np.abs(self._limit))
        return float(paid - self.extra_gain @ self._extra_most + self.recorders.largest_sum)

    def certified(self, whole_prices: Array, scale: int) -> tuple[tuple[SidePrice, ...], tuple[RecorderPrices, ...]]:
        """Return the prices as a certificate has them."""
        of_rows, of_recorders = self.split(whole_prices)
        rows = tuple(
            SidePrice(str(self._rule[row]), self._keys[row], int(of_rows[row])) for row in np.flatnonzero(of_rows)
        )
        return rows, self.recorders.certified(of_recorders, scale)

    def _charged(self, of_rows: Array) -> Array:
        return np.bincount(self._variable, of_rows[self._row] * self._coefficient, self._variable_count)

    def _amounts(self, by_variable: Array) -> Amounts:
        seconds, parts, routes, extras = self._layout
        return Amounts(
            by_variable[:seconds], by_variable[seconds:parts], by_variable[parts:routes], by_variable[routes:extras]
        )

    # Steps.

    def excess(self, prices: Array, taken: Amounts, step: Array) -> Array:
        """Return by how much these amounts pass each limit, as a share of its size, before this step on each price."""
        if not self.size:
            return np.empty(0)
        of_rows, of_recorders = self.split(prices)
        row_step, recorder_step = self.split(step)
        values = np.concatenate([*taken, np.zeros(len(self._extra_most))])
        sums = np.bincount(self._row, self._coefficient * values[self._variable], len(of_rows))
        limits = self._limit.copy()
        limits[self._forfeits.rows] *= self._forfeits.kept(of_rows)
        excess = (sums - limits) / self._size
        if self._is_extra.any():
            excess = self._with_extras(of_rows, excess, row_step)
        return np.concatenate([excess, self.recorders.excess(of_recorders, values, recorder_step)])

    def _with_extras(self, prices: Array, excess: Array, step: Array) -> Array:
        """Add the extras to the rows' excess.

        An extra that is all or nothing would make the prices swing. So each is taken to the degree at which it has no
        profit after the step, which makes that a proximal step.
        """
        row = self._row[self._is_extra]
        extra = self._variable[self._is_extra] - self._layout.extras
        coefficient = self._coefficient[self._is_extra]
        slope = coefficient / self._size[row]
        lo = np.zeros(len(self._extra_most))
        hi = self._extra_most
        for _ in range(_BISECTIONS):
            middle = (lo + hi) / 2
            rise = (coefficient < 0) * step[row] * (excess[row] + slope * middle[extra])
            paid = np.bincount(extra, np.maximum(prices[row] + rise, 0) * coefficient, len(lo))
            has_profit = self.extra_gain > paid
            lo = np.where(has_profit, middle, lo)
            hi = np.where(has_profit, hi, middle)
        taken = np.where(hi == self._extra_most, hi, lo)
        return np.asarray(excess + np.bincount(row, slope * taken[extra], len(excess)))
