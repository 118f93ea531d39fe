"""The advice for a lot that has not arrived, on the queue of one mill."""

import pyarrow as pa
import pytest

from connectors.display.next_lots import NextLots
from connectors.display.whereabouts import Whereabouts
from routesel.plan import SCHEMAS
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS

WAIT = "If O1 is not here, wait up to 20 minutes for it. If it will take longer, take "
ANY = "the first lot of the list that has arrived."
SAWN = {"sawn": "done", "ready_minutes": 0}


def advice(*lots):
    """The mill works on O0 until minute 60. Each other lot is still at a saw, unless its cells say else."""
    rows = []
    for number, lot in enumerate([SAWN | {"state": "running"}, *lots]):
        order = {"order_id": f"O{number}", "position": number + 1, "end_minutes": 60 * (number + 1)}
        saw = {"step": 10, "machine": "Saw", "state": lot.get("sawn"), "assumed": lot.get("guessed")}
        mill = {"step": 20, "machine": "Mill", "ready_minutes": 500, "worth_waiting_minutes": 20}
        rows += [order | saw, order | mill | lot]
    steps, timetable = (pa.Table.from_pylist(rows, SCHEMAS[name]) for name in ("steps", "timetable"))
    places = Whereabouts(steps, timetable, *(PROBLEM_SCHEMAS[x].empty_table() for x in ("orders", "clock")))
    found = NextLots(steps, timetable, places).of_machine("Mill", 0)
    return {rows[row]["order_id"]: each.words for row, each in found.items()}


@pytest.mark.parametrize(
    ("lots", "words"),
    [
        ([{}, {}, SAWN], WAIT + "O3, which is here."),
        ([{}, {"ready_minutes": 60}, SAWN], WAIT + "O2, which should be here by then."),
        ([{}, {"ready_minutes": 61}], WAIT + ANY),
        ([{}, SAWN | {"guessed": True}], WAIT + "O2, which should be here by then."),
        ([{}, SAWN | {"waited_for": "material"}, SAWN], WAIT + "O3, which is here."),
        ([SAWN | {"guessed": True}, {}], WAIT + ANY),
        ([{"worth_waiting_minutes": 0}, {}], "If O1 is not here, do not wait for it. Take " + ANY),
        ([{"worth_waiting_minutes": 150}, {}], WAIT.replace("20 minutes", "2 h 30 min") + ANY),
        ([{"worth_waiting_minutes": None}, SAWN], None),
        ([SAWN, SAWN], None),
        ([{}], None),
    ],
)
def test_what_to_take_in_place_of_the_next_lot(lots, words):
    assert advice(*lots).get("O1") == words


def test_only_the_next_three_lots_have_advice():
    assert list(advice({}, SAWN, {}, {}, {})) == ["O1", "O3"]
