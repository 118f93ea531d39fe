"""The search counts pauses only for a machine that has some. Counting them makes it much slower."""

import pytest

from routesel.encoding.timetable.encode import encode_with_queues
from tests.plants import build


@pytest.mark.parametrize("end", ["03-09 00:00", "03-09 10:00", "03-10 23:00", "03-14 12:00"])
def test_a_machine_on_all_the_plants_shifts_has_no_pauses_wherever_the_calendar_ends(end):
    shifts = "machine|day|start|end\n|Mon-Fri|06:00|22:00\nM2|Mon-Fri|06:00|14:00"
    problem = build(availability=None, periods=f"period|start|end\nP1|2026-03-02|2026-{end}", shifts=shifts)
    machines = encode_with_queues(problem, 0, 0).model.machines[: len(problem.machines)]

    assert problem.machines["machine"].filter(machines["first"] < machines["end"]).to_pylist() == ["M2"]
