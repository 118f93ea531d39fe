"""What reports from the floor do to a running plan. A lot of ten takes an hour at each step."""

from datetime import timedelta

import pytest

from connectors import clock
from flows import planning
from flows.intake import Intake
from flows.periods.job import prepare
from flows.periods.second_search import SecondSearches
from flows.preview import preview
from flows.retiming import Retimer
from routesel.replan.events import RefusedError, Report, ReusedIdError
from routesel.replan.policy import Action
from tests.weeks import Plant, at, says

pytestmark = pytest.mark.slow

ROUTINGS = """part|step|machine|process_minutes|setup_minutes
A|10|L1|6|0
A|20|M1|6|0
B|10|M1|6|0"""
ORDERS = "period|order_id|part|quantity|due_date|priority\n"
PROGRESS = "order_id|step|machine|state|quantity_done\n"
ONE = "|X|A|10|2047-03-29|1"


class Floor(Plant):
    def __init__(self, folder, orders=ONE, **tables):
        super().__init__(folder, carry_over=True, solver={"generations": 3})
        self.orders(orders, **tables)
        self.run("W1", at(0, 7))

    def orders(self, rows, **tables):
        self.write(ORDERS + rows, **{"routings": ROUTINGS} | tables)

    def tell(self, hour, kind, order="X", step=10, machine=None, day=0, **fields):
        return self.report(at(day, hour), f"step.{kind}", machine, order_id=order, step=step, **fields)

    def undo(self, hour, event_id, day=0):
        return self.report(at(day, hour), "report.withdrawn", event_id=event_id)


def steps(plan, order="X"):
    """Such as "L1 done 08:00-09:00"."""
    both = zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)
    return [
        f"{step['machine']} {step['state'] or 'planned'} {timed['start_at']:%H:%M}-{timed['end_at']:%H:%M}"
        for step, timed in both
        if step["order_id"] == order
    ]


def pieces_left(plan):
    return plan.steps["pieces_left"].to_pylist()


def test_a_slow_step_moves_the_next_one_and_needs_no_search(tmp_path):
    floor = Floor(tmp_path)
    assert steps(floor.tell(8, "started")) == ["L1 running 08:00-09:00", "M1 planned 09:00-10:00"]
    floor.log(at(0, 10), "step.finished", order_id="X", step=10)
    assert prepare("W1", floor.settings, floor.store, "events", at(0, 10)).action is Action.RETIME
    assert steps(floor.run("W1", at(0, 10), "events")) == ["L1 done 08:00-10:00", "M1 planned 10:00-11:00"]
    assert floor.store.version("W1").cause == "X step 10 finished"


def test_counts_add_up_and_a_repeated_id_counts_once(tmp_path):
    floor = Floor(tmp_path)
    floor.tell(8.25, "counted", good=2, id="one")
    floor.tell(8.5, "counted", good=3, scrap=1, id="two")
    plan = floor.tell(8.5, "counted", good=3, scrap=1, id="two")
    assert pieces_left(plan) == [4, 9] and says(plan, "falls short")
    assert steps(plan) == ["L1 running 08:00-08:54", "M1 planned 08:54-09:48"]
    with pytest.raises(ReusedIdError):
        floor.tell(9, "counted", good=4, id="two")
    assert steps(floor.tell(9, "counted", good=4))[0] == "L1 done 08:00-09:00"
    assert says(floor.tell(9.5, "finished", good=10), "X step 10 (20 of 10)")


def test_a_running_lot_keeps_its_end_while_nothing_is_heard_of_it(tmp_path):
    floor = Floor(tmp_path)
    floor.tell(8, "started")
    version = floor.run("W1", at(0, 8.5)).version
    assert version == floor.store.current_version("W1") == 2
    # Once it is over its time, it takes as long again, and at most all its work.
    assert steps(floor.run("W1", at(0, 9.25)))[0] == "L1 running 08:00-09:30"
    assert steps(floor.run("W1", at(0, 13)))[0] == "L1 running 08:00-14:00"


def test_a_step_that_is_finished_in_part_goes_on_and_so_does_the_next(tmp_path):
    floor = Floor(tmp_path)
    assert pieces_left(floor.tell(8.5, "finished", good=6)) == [4, 10]
    assert pieces_left(floor.tell(9.5, "finished", step=20)) == [4, 4]
    assert steps(floor.tell(10, "started"))[0] == "L1 running 08:00-10:24"
    assert pieces_left(floor.tell(10.5, "finished")) == [0, 4]
    assert pieces_left(floor.tell(11, "finished", step=20)) == [0, 0]


def test_a_finished_step_gets_the_pieces_that_an_order_has_gained(tmp_path):
    floor = Floor(tmp_path)
    floor.tell(9, "finished")
    floor.orders(ONE.replace("|10|", "|15|"))
    assert pieces_left(floor.report(at(0, 9), "orders.changed")) == [5, 15]
    assert pieces_left(floor.tell(10, "counted", good=2)) == [3, 15]


def test_what_the_routing_does_not_know_is_taken_with_a_note(tmp_path):
    floor = Floor(tmp_path)
    plan = floor.tell(9.5, "started", step=20, machine="L2")
    assert "The routing has no L2 for X step 20" in floor.warning
    assert steps(plan) == ["L1 done 08:00-09:00", "L2 running 09:30-10:30"]
    assert says(plan, "began on L2") and says(plan, "taken to be, since a later step has begun: X step 10")
    assert plan.timetable["assumed"].to_pylist() == [True, False]


def test_pieces_can_be_sent_ahead_of_a_step_that_is_being_counted(tmp_path):
    floor = Floor(tmp_path)
    floor.tell(8.5, "counted", good=5)
    assert floor.tell(8.5, "started", step=20).steps["state"].to_pylist() == ["running", "running"]
    assert floor.tell(10, "finished", step=20).steps["state"].to_pylist() == ["done", "done"]


def test_a_step_that_sends_pieces_ahead_can_be_interrupted(tmp_path):
    floor = Floor(tmp_path, routings=ROUTINGS + "\nA|10|L2|7|0\nA|30|M2|1|0")
    floor.tell(8.5, "counted", good=5)
    floor.tell(8.5, "started", step=30)
    assert steps(floor.report(at(0, 8.5), "machine.down", "L1"))[0] == "L2 planned 08:30-09:05"
    assert pieces_left(floor.tell(9, "counted", step=30, good=1)) == [5, 0, 9]


@pytest.mark.parametrize(
    "row, left",
    [("running|2", 7), ("running|3", 7), ("running|5", 5), ("done|", 0)],
)
def test_of_reports_and_the_progress_table_the_one_further_along_wins(tmp_path, row, left):
    floor = Floor(tmp_path)
    floor.tell(8.25, "started")
    floor.tell(8.5, "counted", good=3)
    floor.orders(ONE, progress=f"{PROGRESS}X|10|L1|{row}")
    plan = floor.report(at(0, 8.75), "orders.changed")
    assert pieces_left(plan)[0] == left and "08:15-" in steps(plan)[0]


def test_an_undo_brings_back_all_that_the_report_had_replaced(tmp_path):
    floor = Floor(tmp_path, progress=f"{PROGRESS}X|10|L1|running|4")
    before = floor.report(at(0, 8.5), "orders.changed")
    floor.orders(ONE, progress=f"{PROGRESS}X|20|M1|pinned|")
    assert pieces_left(floor.tell(8.5, "finished", step=20, machine="M2", good=3, scrap=7, id="oops")) == [
        0,
        0,
    ]
    after = floor.undo(8.5, "oops")
    assert pieces_left(after) == [6, 10] and steps(after)[0] == steps(before)[0]
    assert floor.store.past(["X"]).select(["step", "state"]).to_pylist() == [{"step": 10, "state": "running"}]


def test_a_breakdown_can_be_undone_and_its_lot_runs_on(tmp_path):
    floor = Floor(tmp_path, routings=ROUTINGS + "\nA|10|L2|7|0")
    floor.tell(8.5, "counted", good=5)
    assert steps(floor.report(at(0, 8.5), "machine.down", "L1", id="down"))[0] == "L2 planned 08:30-09:05"
    assert steps(floor.undo(8.5, "down"))[0] == "L1 running 08:00-09:00"


def test_an_interrupted_lot_waits_until_the_floor_starts_it_again(tmp_path):
    floor = Floor(tmp_path, routings=ROUTINGS + "\nA|10|L2|7|0")
    floor.tell(8.5, "counted", good=5)
    floor.report(at(0, 8.5), "machine.down", "L1")
    assert steps(floor.report(at(0, 9), "machine.repaired", "L1"))[0] == "L2 planned 09:00-09:35"
    assert steps(floor.tell(9, "counted", good=1))[0] == "L2 planned 09:00-09:28"
    assert steps(floor.tell(9.25, "started", id="again"))[0] == "L2 running 09:15-09:43"
    assert steps(floor.undo(9.5, "again"))[0] == "L2 planned 09:30-09:58"
    assert steps(floor.tell(9.5, "started", machine="L1"))[0] == "L1 running 08:00-09:54"


def test_reports_outlive_their_period_and_the_orders_place_in_the_source(tmp_path):
    floor = Floor(tmp_path, f"W1{ONE}")
    floor.tell(16, "counted", good=3)
    floor.orders(f"W2{ONE}")
    assert pieces_left(floor.run("W2", at(7))) == [7, 10]
    assert pieces_left(floor.tell(9, "counted", good=2, day=7)) == [5, 10]
    assert floor.store.past(["X"])["period"].to_pylist() == ["W2"]
    floor.orders("W2|Y|B|1|2047-03-29|1")
    assert "X" not in floor.report(at(7, 10), "orders.changed").routes
    floor.tell(11, "counted", good=1, day=7)
    assert floor.store.past(["X"])["quantity_done"].to_pylist() == [6]
    floor.orders(f"W2{ONE}")
    assert pieces_left(floor.report(at(7, 12), "orders.changed")) == [4, 10]


def test_a_name_that_is_used_again_has_no_reports(tmp_path):
    floor = Floor(tmp_path, f"W1{ONE}")
    floor.tell(10, "finished", step=20)
    floor.orders(f"W1{ONE}\nW2{ONE}")
    floor.run("W2", at(7))
    assert pieces_left(floor.tell(9, "counted", good=1, day=7)) == [9, 10]


def test_an_order_that_left_before_any_report_can_still_be_finished(tmp_path):
    floor = Floor(tmp_path, f"{ONE}\n|Y|B|10|2047-03-29|1")
    floor.tell(8, "started", "Y")
    floor.orders("|Y|B|10|2047-03-29|1")
    floor.report(at(0, 8), "orders.changed")
    floor.tell(12, "finished", step=20, id="late")
    assert floor.store.actuals("W1").finished_orders == 1
    floor.undo(12, "late")
    assert floor.store.actuals("W1").finished_orders == 0


def test_an_undo_brings_back_an_order_that_had_left_the_plan_as_finished(tmp_path):
    floor = Floor(tmp_path, f"{ONE}\n|Y|B|10|2047-03-29|1")
    floor.tell(9, "finished")
    floor.tell(10, "finished", step=20, id="oops")
    floor.tell(11, "finished", "Y")
    assert not floor.run("W2", at(7)).routes
    assert steps(floor.undo(8, "oops", day=7)) == ["L1 done 08:00-09:00", "M1 planned 08:00-09:00"]


def test_an_order_can_be_reported_on_before_the_plan_has_it(tmp_path):
    floor = Floor(tmp_path)
    floor.orders(f"{ONE}\n|New|B|10|2047-03-29|1")
    plan = floor.tell(8, "started", "New")
    assert steps(plan, "New") == ["M1 running 08:00-09:00"] and says(plan, "the machine is a guess")


def test_the_first_report_says_what_is_no_longer_assumed(tmp_path):
    floor = Floor(tmp_path, f"{ONE}\n|Y|B|10|2047-03-29|1")
    plan = floor.tell(12, "started", "Y")
    assert steps(plan)[0] == "L1 planned 12:00-13:00" and says(plan, "planned again, for 1 order (X)")


def test_work_that_a_version_has_assumed_stays_until_a_report_says_otherwise(tmp_path):
    floor = Floor(tmp_path, f"{ONE}\n|Y|B|100|2047-03-29|1".replace("10|2047-03-29", "10|2047-03-04", 1))
    assumed = steps(floor.report(at(1, 9), "machine.down", "M2"))
    assert [step.split()[1] for step in assumed] == ["done", "done"]
    assert steps(floor.tell(9, "started", "Y", day=1)) == assumed
    assert steps(floor.tell(9, "started", id="oops", day=1))[1].startswith("M1 planned")
    assert steps(floor.undo(9, "oops", day=1)) == assumed


def test_a_preview_of_a_report_or_an_undo_is_the_real_answer(tmp_path):
    floor = Floor(tmp_path)
    for fields in ({"type": "step.counted", "order_id": "X", "step": 10, "good": 8, "id": "c"},
                   {"type": "report.withdrawn", "event_id": "c"}):  # fmt: skip
        with clock.set_to(at(0, 9)):
            checked = Intake(floor.settings, floor.store).check(Report(**fields).in_period("W1"))
            previewed = preview(checked.event, floor.settings, floor.store)
        assert steps(previewed) == steps(floor.report(at(0, 9), fields.pop("type"), **fields))


@pytest.mark.parametrize(
    "fields, words",
    [
        ({"order_id": "x"}, "There is no order 'x'. Did you mean 'X'?"),
        ({"step": 30}, "X has no step 30. Its steps are 10, 20."),
        ({"machine": "L9"}, "no machine 'L9'"),
        ({"at": at(0, 9) + timedelta(minutes=1)}, "2047-03-04 09:01 is in the future"),
    ],
)
def test_a_bad_report_is_refused_with_its_whole_list(tmp_path, fields, words):
    floor, good = Floor(tmp_path), {"type": "step.started", "order_id": "X", "step": 10}
    with clock.set_to(at(0, 9)), pytest.raises(RefusedError, match=r"^Event 2 of 2") as caught:
        Intake(floor.settings, floor.store).accept_all([Report(**good), Report(**good | fields)])
    assert words in str(caught.value) and not floor.store.events().items


def test_only_what_the_floor_has_reported_can_be_undone(tmp_path):
    floor = Floor(tmp_path)
    floor.log(at(0, 8), "priority.changed", order_id="X", priority=2, id="mine")
    floor.log(at(0, 8), "machine.down", "M2", id="old")
    for name, words in (("none", "no report with the id"), ("mine", "decision"), ("old", "over 14 days old")):
        with pytest.raises(RefusedError, match=words):
            floor.undo(9, name, day=15)


def test_reports_need_a_running_plan(tmp_path):
    plant = Plant(tmp_path).write("W1|X|A|10||")
    plant.run("W1", at(0, 7))
    with pytest.raises(RefusedError, match="need a running plan"):
        plant.log(at(0, 8), "step.started", order_id="X", step=10)


# Calm.

# The mill takes X and then Y, which is released at 09:00.
RELEASED = (
    "period|order_id|part|quantity|due_date|release_date\n|X|A|10|2047-03-04 {}|\n|Y|B|{}|2047-03-04 {}|{}"
)


def mill_waits_for_x(folder, x_due, y_pieces, y_due, y_release="2047-03-04 09:00"):
    floor = Plant(folder, carry_over=True, solver={"generations": 3})
    floor.write(RELEASED.format("10:00", y_pieces, "15:00", y_release), routings=ROUTINGS)
    floor.run("W1", at(0, 7))
    floor.write(RELEASED.format(x_due, y_pieces, y_due, y_release), routings=ROUTINGS)
    plan = floor.report(at(0, 7), "orders.changed")
    assert steps(plan)[1] == "M1 planned 09:00-10:00"
    floor.report(at(0, 8), "step.started", order_id="X", step=10)
    return floor


def test_a_machine_that_would_stand_idle_takes_the_lot_beside_it(tmp_path):
    floor = mill_waits_for_x(tmp_path, "15:00", 10, "15:00")
    plan = floor.report(at(0, 9), "step.counted", order_id="X", step=10, good=2)
    assert steps(plan, "Y") == ["M1 planned 09:00-10:00"] and steps(plan)[1] == "M1 planned 10:00-11:00"
    assert says(plan, "M1 would stand idle, so it takes Y next")


@pytest.mark.parametrize("x_due, y_pieces, good", [("15:00", 10, 8), ("15:00", 30, 2), ("10:50", 10, 2)])
def test_it_waits_for_a_short_time_or_where_the_next_lot_would_suffer(tmp_path, x_due, y_pieces, good):
    floor = mill_waits_for_x(tmp_path, x_due, y_pieces, "16:00")
    plan = floor.report(at(0, 9), "step.counted", order_id="X", step=10, good=good)
    assert plan.timetable["position"].to_pylist()[1:] == [1, 2]


def late_unless_y_goes_first(folder):
    floor = mill_waits_for_x(folder, "15:00", 30, "13:00")
    floor.log(at(0, 9), "step.counted", order_id="X", step=10, good=2)
    return floor


def test_a_search_follows_when_the_retimed_plan_makes_an_order_late(tmp_path):
    plan = late_unless_y_goes_first(tmp_path).run("W1", at(0, 9), "events")
    assert steps(plan, "Y") == ["M1 planned 09:00-12:00"] and not plan.late


@pytest.mark.usefixtures("plain_flows")
def test_under_serve_the_retimed_plan_comes_first_and_the_search_outlasts_later_reports(tmp_path):
    from flows.replanning import search_on

    floor, later = late_unless_y_goes_first(tmp_path), SecondSearches()
    retimer = Retimer(floor.settings, floor.store, later)
    with clock.set_to(at(0, 9)):
        retimer.retime("W1")
        assert list(floor.store.plan("W1").late) == ["Y"]
        floor.log(at(0, 9), "step.counted", order_id="X", step=10, good=1)
        retimer.retime("W1")
        later.give_way.set()
        search_on(later, floor.settings)
        assert floor.store.plan("W1").late and later.waiting
        later.give_way.clear()
        search_on(later, floor.settings)
        assert not floor.store.plan("W1").late
        assert floor.store.version("W1").cause == "a search after X step 10 counted (1 good)"

        floor.write(RELEASED.format("15:00", 20, "13:00", ""), routings=ROUTINGS)
        floor.log(at(0, 9), "step.counted", order_id="X", step=10, good=1)
        retimer.retime("W1")
        assert len(floor.store.pending("W1")) == 1, "a change of orders is left to the flow"


def test_only_the_last_retimed_versions_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("connectors.store.maintenance.RETIMED_KEPT", 2)
    floor = Floor(tmp_path)
    for number in range(5):
        floor.tell(9, "counted", good=1)
        if number == 1:
            floor.report(at(0, 9), "machine.down", "M1", minutes=5)
    planning.prune(floor.store.name, None)
    assert [each.version for each in floor.store.versions("W1")] == [1, 4, 6, 7]
