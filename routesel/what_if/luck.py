"""What a search gains with no change, so that it is not put down to one.

With people, tools or material, two searches end far apart. So the order of work that was found with a change
is also given to the shop as it is, to search on from. Whatever that keeps of the gain was the search's luck.
"""

from routesel.plan import Plan
from routesel.what_if.comparison import Harm, harm
from routesel.what_if.situation import Situation

LEAST_SHARE = 0.01  # Of the weighted lateness.


class NoChange:
    """`plan` is the best that searches have found with no change. `least` also counts the current plan."""

    def __init__(self, situation: Situation) -> None:
        self._situation, self._current = situation, harm(situation.plan, situation.problem)
        self.plan = situation.view.plan(situation.searched())
        self.least = min(self._current, self._harm(self.plan))

    @property
    def beats_current_plan(self) -> bool:
        return self._is_gain(self.least, self._current)

    def is_beaten_by(self, left: Harm) -> bool:
        return self._is_gain(left, self.least)

    def search_on_from(self, found: Plan, left: Harm) -> None:
        """Try a plan that was `found` with a change in the shop as it is, if it seems to gain anything."""
        if self._situation.has_resources and self.is_beaten_by(left):
            again = self._situation.view.plan(self._situation.searched(found.whole or found))
            self.plan = min(self.plan, again, key=self._harm)
            self.least = min(self.least, self._harm(again))

    def _harm(self, plan: Plan) -> Harm:
        return harm(plan, self._situation.problem)

    def _is_gain(self, left: Harm, before: Harm) -> bool:
        return left < (before[0], before[1] * (1 - LEAST_SHARE * self._situation.has_resources))
