"""What a search gains with no change, so that it is not put down to one.

With people, tools or material, two searches end far apart. So the order of work that was found with a change
is also given to the shop as it is, to search on from. Whatever that keeps of the gain was the search's luck.
A small gain must also come again with another seed.
"""

from functools import cached_property

from routesel.plan import Plan
from routesel.replan.ranking import gains
from routesel.what_if.comparison import Harm
from routesel.what_if.situation import Situation

LEAST_SHARE, _SMALL_SHARE = 0.01, 0.1  # Of a level of lateness.


class NoChange:
    """`plan` is the best that searches have found with no change. `least` also counts the current plan."""

    def __init__(self, situation: Situation) -> None:
        self._situation, self._current = situation, situation.harm(situation.plan)
        self.plan = situation.view.plan(situation.searched())
        self.least = min(self._current, self._situation.harm(self.plan))

    @property
    def beats_current_plan(self) -> bool:
        return self._is_gain(self.least, self._current)

    def is_beaten_by(self, left: Harm) -> bool:
        return self._is_gain(left, self.least)

    def search_on_from(self, found: Plan, left: Harm) -> None:
        """Try a plan that was `found` with a change in the shop as it is, if it seems to gain anything."""
        if self._situation.has_resources and self.is_beaten_by(left):
            self._count(self._situation.searched_briefly(found))

    def is_beaten_again(self, changed: Situation, left: Harm) -> bool:
        """Whether a gain is large, or comes again when both shops are searched with another seed."""
        if not (self._situation.has_resources and self.is_beaten_by(left)):
            return self.is_beaten_by(left)
        if _falls(left, self.least, _SMALL_SHARE):
            return True
        return self._is_gain(self._situation.harm(changed.searched_briefly()), self._with_other_seed)

    @cached_property
    def _with_other_seed(self) -> Harm:
        return min(self._current, self._count(self._situation.searched_briefly()))

    def _count(self, plan: Plan) -> Harm:
        self.plan = min(self.plan, plan, key=self._situation.harm)
        found = self._situation.harm(plan)
        self.least = min(self.least, found)
        return found

    def _is_gain(self, left: Harm, before: Harm) -> bool:
        return _falls(left, before, LEAST_SHARE * self._situation.has_resources)


def _falls(left: Harm, before: Harm, share: float) -> bool:
    """Whether fewer orders are deferred, or a level of lateness falls by this share."""
    return gains(left, before, [1, *(share * level for level in before[1:])])
