"""People, and pieces that are sent ahead, as time passes. A lot takes 30 minutes to set and 2 h to run."""

import pytest

from routesel.replan.events import RefusedError, Report
from tests.weeks import TABLES, Plant, at, says

MACHINES = "machine|machine_group|table_size|setup_skill|run_skill\nL1|||set|turn\nL2|||set|\nM1||||\nM2||||"
ROUTINGS = "part|step|machine|process_minutes|setup_minutes|send_ahead|tool\n"
SENT_AHEAD = ROUTINGS + "A|10|L1|12|30|2|\nA|20|M1|12|0||"
ORDERS = "period|order_id|part|quantity|due_date\n"
PROGRESS = "order_id|step|machine|state|quantity_done\n"
ONE = "|X|A|10|2047-03-29"


class Shop(Plant):
    """Ann sets and Bob turns, from 08:00 to 16:00. The machines work round the clock."""

    def __init__(self, folder, orders=ONE, **tables):
        super().__init__(folder, carry_over=True)
        self.tables = {
            "machines": MACHINES,
            "routings": ROUTINGS + "A|10|L1|12|30||\nB|10|L2|12|30||",
            "people": "person|skills\nAnn|set\nBob|turn",
            "shifts": "person|day|start|end\nAnn|Mon-Fri|08:00|16:00\nBob|Mon-Fri|08:00|16:00",
            "orders": ORDERS + orders,
        }
        self.first = self.write(**self.tables | tables).run("W1", at(0, 8))
        self.tables |= tables

    def edit(self, now, **tables):
        return self.write(**self.tables | tables).report(now, "orders.changed")

    def absent(self, now, person="Bob", **fields):
        return self.report(now, "person.absent", person=person, **fields)

    def tell(self, now, kind, step=10, **fields):
        return self.report(now, f"step.{kind}", order_id="X", step=step, **fields)

    @property
    def cause(self):
        return self.store.version("W1").cause


def steps(plan):
    both = zip(plan.steps["state"].to_pylist(), plan.timetable.to_pylist(), strict=True)
    return [f"{state or 'planned'} {x['start_at']:%a %H:%M}-{x['end_at']:%a %H:%M}" for state, x in both]


def stints(plan):
    return [f"{x['person']} {x['start_at']:%a %H:%M}-{x['end_at']:%H:%M}" for x in plan.people.to_pylist()]


def test_an_absence_lasts_until_the_return_and_through_the_turn_of_a_period(tmp_path):
    shop = Shop(tmp_path)
    plan = shop.absent(at(0, 8), "Ann")
    assert plan.deferred[0].reason == "skill" and says(plan, "Ann is absent until reported back.")
    assert shop.run("W2", at(7, 9)).deferred
    assert steps(shop.report(at(8, 9), "person.back", person="Ann")) == ["planned Tue 09:00-Tue 11:30"]


def test_a_day_with_no_time_is_the_last_day_off_and_an_undo_names_the_absence(tmp_path):
    shop = Shop(tmp_path)
    plan = shop.absent(at(0, 8), id="dentist", at=at(0, 9), until="2047-03-05")
    assert stints(plan) == ["Ann Mon 08:00-08:30", "Bob Mon 08:30-09:00", "Bob Wed 08:00-09:30"]
    assert says(plan, "Bob is absent from 2047-03-04 09:00 until 2047-03-06 00:00.")
    assert stints(shop.report(at(0, 8), "report.withdrawn", event_id="dentist")) == stints(shop.first)
    assert shop.cause == 'undo of "Bob absent from 2047-03-04 09:00 until 2047-03-06 00:00"'


def test_a_cause_is_the_net_effect_of_an_absence_and_the_return(tmp_path):
    shop = Shop(tmp_path)
    shop.log(at(0, 9), "person.absent", person="Bob")
    assert steps(shop.report(at(0, 10), "person.back", person="Bob")) == ["running Mon 08:00-Mon 11:30"]
    assert shop.cause == "Bob absent from 2047-03-04 09:00 until 2047-03-04 10:00"


def test_bad_absences_are_refused(tmp_path):
    shop = Shop(tmp_path)
    with pytest.raises(RefusedError, match=r"no person 'Bobb'\. Did you mean 'Bob'\?$"):
        shop.absent(at(0, 9), "Bobb")
    with pytest.raises(RefusedError, match="The absence would end"):
        shop.absent(at(0, 9), until=at(0, 8))
    with pytest.raises(ValueError, match="takes no minutes"):
        Report(type="person.absent", person="Bob", minutes=5)


def test_without_dates_an_absence_lasts_until_the_return(tmp_path):
    plant, people = Plant(tmp_path), "person|skills\nAnn|set;turn\nBob|set;turn"
    tables = {"machines": MACHINES, "people": people, "routings": ROUTINGS + "A|10|L1|12|30||"}
    undated = {"periods": None, "shifts": None, "availability": "period|machine|available_minutes\nW1|L1|900"}
    plant.write("W1|X|A|10|900|", **tables, **undated).run("W1", at(0))
    assert set(plant.report(at(0, 1), "person.absent", person="Ann").people["person"].to_pylist()) == {"Bob"}
    assert plant.report(at(0, 2), "person.absent", person="Bob").deferred
    assert set(plant.report(at(0, 3), "person.back", person="Ann").people["person"].to_pylist()) == {"Ann"}
    with pytest.raises(RefusedError, match="W1 has no dates"):
        plant.log(at(0, 4), "person.absent", person="Ann", until=at(1))


def test_the_sender_is_told_that_a_plan_without_queues_has_no_people(tmp_path):
    plant = Plant(tmp_path, solver={"queues": False})
    before = plant.write("W1|X|A|10|900|", people="person|skills\nAnn|set").run("W1", at(0))
    assert plant.report(at(0, 9), "person.absent", person="Ann").version == before.version
    assert "without queues" in plant.warning


def test_assumed_work_follows_the_stints_and_passing_time_makes_no_version(tmp_path):
    shop = Shop(tmp_path, "|X|A|50|2047-03-29")  # Ten hours: 7 h 30 min on Monday.
    for now in (at(0, 8.25), at(0, 20), at(1, 9)):
        assert shop.run("W1", now).version == 1
    plan = shop.absent(at(0, 22), "Ann", until=at(3))
    assert stints(plan) == ["Bob Tue 08:00-10:30"] and plan.steps["pieces_left"].to_pylist() == [13]


def test_a_machine_that_needs_nobody_is_assumed_to_run_all_night(tmp_path):
    plan = Shop(tmp_path, "|X|B|100|2047-03-29").absent(at(0, 22.5), "Ann", at=at(0, 12))
    assert steps(plan) == ["running Mon 08:00-Tue 04:30"] and plan.steps["pieces_left"].to_pylist() == [30]


def test_an_absence_that_is_reported_late_takes_back_work_of_earlier_versions(tmp_path):
    shop = Shop(tmp_path)
    assert steps(shop.run("W1", at(0, 11), "fresh")) == ["done Mon 08:00-Mon 10:30"]
    plan = shop.absent(at(0, 13), at=at(0, 9.5), until=at(0, 14))
    assert stints(plan) == ["Bob Mon 14:00-15:00"] and plan.steps["pieces_left"].to_pylist() == [5]
    assert shop.run("W1", at(0, 14.5)).version == plan.version


def test_it_brings_back_an_order_that_had_left_the_plan(tmp_path):
    shop = Shop(tmp_path, ONE + "\n|Y|B|1|2047-03-29")
    assert not shop.run("W2", at(7, 8)).routes
    assert list(shop.absent(at(7, 9), at=at(0, 10), until=at(4)).deferred) == []
    states = shop.store.past(["X", "Y"]).sort_by("order_id")["state"].to_pylist()
    assert states == ["running", "done"]


def test_a_step_that_is_taken_back_keeps_its_tool_from_the_next(tmp_path):
    routings = ROUTINGS + "A|10|L1|12|30||Jig\nB|10|M1|12|30||Jig"
    shop = Shop(
        tmp_path, "|X|A|10|2047-03-04 10:30\n|Y|B|10|2047-03-29", routings=routings, tools="tool|count\nJig|1"
    )
    plan = shop.absent(at(0, 14), at=at(0, 9.5), until=at(0, 14))
    assert steps(plan) == ["running Mon 08:00-Mon 15:00", "planned Mon 15:00-Mon 17:30"]


def test_a_colleague_takes_over_in_a_new_version_with_the_same_times(tmp_path):
    shop = Shop(tmp_path, shifts=TABLES["shifts"])
    plan = shop.edit(at(0, 8), people="person|skills\nAnn|set\nCem|turn")
    assert (plan.version, steps(plan), stints(plan)[1]) == (2, steps(shop.first), "Cem Mon 08:30-10:30")


@pytest.mark.parametrize(("part", "end"), [("A", "Tue 10:15"), ("B", "Tue 10:15")])
def test_a_reported_lot_keeps_its_end_while_nobody_is_on_it(tmp_path, part, end):
    shop = Shop(tmp_path, f"|X|{part}|10|2047-03-29")
    running = [f"running Mon 15:45-{end}"]
    assert steps(shop.tell(at(0, 15.75), "started")) == running
    for now in (at(0, 20), at(1, 8.1), at(1, 9.5)):
        assert steps(shop.run("W1", now, "fresh")) == running


def test_two_steps_are_assumed_to_run_at_once_and_stop_together(tmp_path):
    shop = Shop(tmp_path, routings=SENT_AHEAD)
    running = ["running Mon 08:00-Mon 10:30", "running Mon 08:54-Mon 10:54"]
    assert steps(shop.run("W1", at(0, 9.5), "fresh")) == running
    plan = shop.absent(at(0, 12), at=at(0, 9.5), until=at(0, 13))
    assert steps(plan) == ["running Mon 08:00-Mon 14:00", "running Mon 08:54-Mon 14:24"]


@pytest.mark.parametrize("is_first_reported", [True, False])
def test_a_report_on_the_next_step_does_not_close_one_that_sends_ahead(tmp_path, is_first_reported):
    shop = Shop(tmp_path, routings=SENT_AHEAD)
    if is_first_reported:
        shop.tell(at(0, 8), "started")
    plan = shop.tell(at(0, 8.9), "started", 20)
    assert steps(plan) == ["running Mon 08:00-Mon 10:30", "running Mon 08:54-Mon 10:54"]
    assert not says(plan, "Not reported as finished")
    assert shop.tell(at(0, 11), "finished", 20).steps["state"].to_pylist() == ["done", "done"]


def test_nor_does_a_row_of_progress(tmp_path):
    shop = Shop(tmp_path, routings=SENT_AHEAD)
    shop.edit(at(0, 9), progress=PROGRESS + "X|10|L1|running|2")
    plan = shop.edit(at(0, 9), progress=PROGRESS + "X|20|M1|running|")
    assert plan.steps["state"].to_pylist() == ["running", "running"]


def test_a_breakdown_does_not_finish_a_step_that_has_sent_pieces_ahead(tmp_path):
    shop = Shop(tmp_path, routings=SENT_AHEAD)
    shop.report(at(0, 9.5), "machine.down", "L1", until=at(0, 12))
    for now in (at(0, 10), at(0, 11)):
        plan = shop.run("W1", now, "fresh")
        assert plan.steps["pieces_left"][0].as_py() == 5 and steps(plan)[0] == "planned Mon 12:00-Mon 13:30"
        assert steps(plan)[1].endswith("Mon 13:54")


def test_a_period_shows_the_stints_of_its_own_orders_in_its_own_minutes(tmp_path):
    shop = Shop(tmp_path, "W1|X|A|10|2047-03-29\nW2|Y|A|10|2047-03-29")
    assert set(shop.first.people["order_id"].to_pylist()) == {"X"}
    ahead = shop.run("W2", at(0, 8), "plan").people.to_pylist()
    assert [x["start_minutes"] for x in ahead if x["order_id"] == "Y"] == [480, 510]


def test_a_reported_lot_keeps_its_machine_while_its_order_is_deferred(tmp_path):
    shop = Shop(tmp_path, routings=ROUTINGS + "A|10|L2|12|30||\nA|10|L1|6|30||")
    shop.tell(at(0, 8), "started")
    assert shop.absent(at(0, 9)).deferred
    plan = shop.report(at(1, 10), "person.back", person="Bob")
    assert (plan.routes, steps(plan)) == ({"X": ["L1"]}, ["running Mon 08:00-Tue 10:30"])
    assert not says(plan, "guess")


def test_the_lot_of_a_deferred_order_needs_a_new_setup_once_its_machine_has_done_other_work(tmp_path):
    routings = (
        "part|step|machine|process_minutes|setup_minutes|run_skill\nA|10|L1|12|30|\nB|10|L1|6|30|nobody"
    )
    shop = Shop(tmp_path, "|X|A|10|2047-03-04 10:30\n|Y|B|10|2047-03-29", routings=routings)
    assert steps(shop.absent(at(0, 9.5))) == ["planned Mon 09:30-Mon 11:00"]
    plan = shop.report(at(0, 10), "person.back", person="Bob")
    assert steps(plan) == ["planned Mon 11:00-Mon 12:30", "running Mon 09:30-Mon 11:00"]
    assert not says(plan, "Several lots")


def test_a_note_names_a_tool_that_too_many_running_lots_need(tmp_path):
    routings = ROUTINGS + "A|10|L1|12|30||Jig\nB|10|M1|12|30||Jig"
    shop = Shop(tmp_path, ONE + "\n|Y|B|10|2047-03-29", routings=routings, tools="tool|count\nJig|1")
    assert not says(shop.tell(at(0, 8), "started"), "Jig")
    assert says(
        shop.report(at(0, 9), "step.started", order_id="Y", step=10), "More lots are running with Jig"
    )


def test_an_announced_absence_outlives_an_earlier_return_and_the_row_of_its_period(tmp_path):
    shop = Shop(tmp_path)
    shop.log(at(0, 8), "person.absent", person="Bob", at=at(9), until=at(10))
    shop.report(at(0, 9), "person.back", person="Bob")
    periods = "period|start|end\nW2|2047-03-11|2047-03-18 00:00"
    plan = shop.write(**shop.tables, periods=periods).run("W2", at(7, 8))
    assert says(plan, "Bob is absent from 2047-03-13 00:00")
