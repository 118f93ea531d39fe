"""The sentence under the table says who wins, and when that may be luck."""

import pytest

from routesel.simulation.outcome import Outcome
from routesel.simulation.verdict import verdict


@pytest.mark.parametrize(
    ("plan", "words", "may_be_luck"),
    [
        ([2, 4, 3], "fewer late orders than the best rule (good): 3.0 against 11.0.", False),
        ([20, 23, 20], "more late orders than the best rule (good): 21.0 against 11.0.", False),
        ([2, 20, 8], "fewer late orders", True),
        ([2, 4], "fewer late orders", True),
        ([11, 11, 11], "as many late orders", False),
    ],
)
def test_the_plan_is_held_against_the_best_rule(plan, words, may_be_luck):
    def outcomes(late, machining):
        return [Outcome(100, each, 0, 0, machining) for each in late[: len(plan)]]

    text = verdict(
        outcomes(plan, 950), {"Bad": outcomes([30] * 3, 900), "Good": outcomes([10, 12, 11], 1000)}
    )
    assert words in text and ("luck" in text) == may_be_luck and text.endswith("% less machining.")
