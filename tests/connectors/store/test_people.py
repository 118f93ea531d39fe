"""People, tools and material in the store."""

from dataclasses import replace
from datetime import timedelta

import pyarrow as pa

from connectors.store import SourceInput, Store, copy_store, prune_store
from routesel import Deferral
from routesel.problem import SCHEMAS
from tests.connectors.store.test_running_plan import CALENDAR, NOW, fields, publish, view
from tests.stores import query, staffed_plan, timed_plan
from tests.written_plans import MONDAY, with_cell


def test_a_running_plan_keeps_its_people_through_pruning_and_copying(store, store_location, tmp_path):
    problem, plan, _ = staffed_plan()
    problem = with_cell(problem, "clock", 0, now_at=NOW, is_running_plan=True)
    problem = replace(problem, current_people=plan.people.select(SCHEMAS["current_people"].names))
    short = Deferral(order_id="C", reason="material", detail="It lacks 5 of Bar.", proven=True)
    for _ in range(2):
        views = [view(store, "W1", (problem, plan), A="A"), view(store, "W2", (problem, plan), A="A", B="B")]
        whole = replace(plan, deferred=(short,))
        publish(store, *(each._replace(plan=replace(each.plan, whole=whole)) for each in views))
    prune_store(store_location, 1)
    copy_store(store_location, tmp_path / "copy.db")

    with Store(tmp_path / "copy.db") as copy:
        assert fields(copy.plan("W1")) == fields(views[0].plan) | {"version": 2}
        assert fields(copy.plan("W1").whole) == fields(whole)
        assert vars(copy.problem("W1").whole) == vars(copy.source_input("W1").problem) == vars(problem)
    for location in (store_location, tmp_path / "copy.db"):
        assert query(location, "SELECT COUNT(*) FROM routesel_stints") == [(4 + 9,)]
        times = "2027-03-02T10:05:00+01:00", "2027-03-02T16:45:00+01:00"
        of_bob = query(location, "SELECT * FROM current_stints WHERE period = 'W1' AND person = 'Bob'")
        assert of_bob == [("W1", 2, "Bob", "A", 20, "Mill", "run", "mill", 0.5, 545, 945, *times)]
        running = query(location, "SELECT period, order_id FROM running_stints WHERE person = 'Bob'")
        assert sorted(running) == [("W2", "A"), ("W2", "B"), ("W2", "B")]
        waits = "SELECT waited_for_name FROM running_steps WHERE waited_for = 'person'"
        assert query(location, waits) == [("saw",)]


def test_each_new_table_is_an_input_but_the_plan_that_a_replan_starts_from(tmp_path):
    problem, plan, settings = staffed_plan()
    problem = with_cell(problem, "clock", 0, known_until=MONDAY + timedelta(7))
    with Store(tmp_path / "plans.db") as store:
        store.publish(problem, plan, settings)
        further = with_cell(problem, "clock", 0, known_until=MONDAY + timedelta(14))
        current = plan.people.select(SCHEMAS["current_people"].names)
        assert store.is_unchanged(replace(further, current_people=current), settings)
        always_away = pa.Table.from_pylist([{"person": "Ann"}], SCHEMAS["absences"])
        for changed in (
            with_cell(further, "people", 0, skills=["saw"]),
            with_cell(further, "absences", 0, end_at=None),
            replace(further, absences=pa.concat_tables([problem.absences, always_away])),
            with_cell(further, "tools", 0, count=2),
            with_cell(further, "materials", 0, quantity=1),
            with_cell(further, "supplies", 0, arrives_at=MONDAY),
            with_cell(further, "routings", 0, unbroken=True),
        ):
            assert not store.is_unchanged(changed, settings)


def test_a_table_that_the_source_empties_or_never_had_takes_no_file(tmp_path):
    problem, plan, settings = timed_plan()
    with Store(tmp_path / "plans.db") as store:
        store.publish(problem, plan, settings, source=SourceInput(staffed_plan()[0], CALENDAR))
        store.mark_handled("P1", store.position("P1"), SourceInput(problem, CALENDAR))
        assert vars(store.source_input("P1").problem) == vars(problem)
    assert (
        query(tmp_path / "plans.db", "SELECT * FROM routesel_version_files WHERE name LIKE '%people'") == []
    )
