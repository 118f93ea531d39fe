"""How a running plan is stored: a view for each period, the whole beside it, the past and standing events."""

from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from connectors import clock
from connectors.store import ConflictError, PeriodView, SourceInput, Store, copy_store, prune_store
from routesel import Deferral
from routesel.calendar import Calendar, Period
from routesel.columns import with_column
from routesel.replan.events import Event
from routesel.replan.past import PAST
from tests.stores import query, timed_plan
from tests.written_plans import MONDAY, with_cell

WEEK = timedelta(7)
NOW = MONDAY + timedelta(microseconds=1)
CALENDAR = Calendar(
    ZoneInfo("Europe/Berlin"),
    {f"W{n + 1}": Period(f"W{n + 1}", MONDAY + n * WEEK, MONDAY + (n + 1) * WEEK) for n in range(3)},
    {},
)


def running(period="W1"):
    """The problem and plan of A, an open order, and B, which the source lists in W2."""
    problem, plan, _ = timed_plan()
    problem = with_cell(problem, "clock", 0, now_at=NOW, is_running_plan=True)
    problem = with_cell(problem, "orders", 1, listed_period="W2")
    return replace(problem, period=period), replace(plan, period=period, alternatives=())


def only(record, **names):
    """A problem or a plan with only these orders, under these names."""
    tables = {}
    for name, table in vars(record).items():
        if isinstance(table, pa.Table) and "order_id" in table.column_names:
            table = table.filter(pc.is_in(table["order_id"], pa.array(names, pa.string())))
            if "listed_as" in table.column_names:
                table = with_column(table, "listed_as", table["order_id"])
            tables[name] = with_column(table, "order_id", [names[x] for x in table["order_id"].to_pylist()])
    return replace(record, **tables)


def view(store, period, whole, **names):
    shown = (replace(only(each, **names), period=period, whole=each) for each in whole) if names else whole
    return PeriodView(*shown, store.position(period), ())


def publish(store, *views, steps=(), **options):
    whole = views[0].problem.whole or views[0].problem
    defaults = {"cause": "plan", "flow_run_id": None, "standing": (), "follows": None}
    source, past = SourceInput(whole, CALENDAR), pa.Table.from_pylist(list(steps), PAST)
    return store.publish_running(views, timed_plan()[2], source=source, past=past, **defaults | options)


def step(order, number, period=None, **values):
    return dict.fromkeys(PAST.names) | {"order_id": order, "period": period, "step": number} | values


def log(store, *ids, periods=("W1",)):
    for each in ids:
        store.record_event(Event(id=each, type="orders.changed", period=periods[0]), periods)


def fields(record):
    return vars(replace(record, whole=None))


def test_each_period_gets_its_view_with_the_whole_beside_it(store, store_location):
    problem, plan = running()
    waiting = Deferral(order_id="C", reason="capacity", detail="No room.", proven=False)
    whole = problem, replace(plan, notes=("Of the whole.",), deferred=(waiting,))
    views = [view(store, "W1", whole, A="A"), view(store, "W2", whole, A="A", B="B")]
    views = [each._replace(plan=replace(each.plan, notes=(), deferred=())) for each in views]

    assert publish(store, *views) == [(1, True), (1, True)]

    for each in views:
        period = each.problem.period
        assert fields(store.problem(period)) == fields(each.problem)
        assert fields(store.plan(period)) == fields(each.plan) | {"version": 1}
        assert vars(store.problem(period).whole) == fields(whole[0])
        assert vars(store.plan(period).whole) == fields(whole[1])
        assert vars(store.source_input(period).problem) == fields(problem)
    shown = query(store_location, "SELECT period, order_id FROM routed_orders")
    assert sorted(shown) == [("W1", "A"), ("W2", "A"), ("W2", "B")]
    assert store.current_versions() == [
        ("W1", 1, 1, NOW, True, True, MONDAY, MONDAY + WEEK),
        ("W2", 1, 2, NOW, True, True, MONDAY + WEEK, MONDAY + 2 * WEEK),
    ]


def test_a_view_that_shows_everything_has_no_whole(store):
    for version in (1, 2):  # Nothing has changed, and a version is made all the same.
        assert publish(store, view(store, "W1", running())) == [(version, True)]
    assert store.problem("W1").whole is store.plan("W1").whole is None


def test_a_version_of_any_period_is_a_conflict_but_not_the_runs_own(store):
    log(store, "e-1", periods=("W1", "W2"))
    views = [view(store, period, running(), A="A") for period in ("W1", "W2")]
    late = view(store, "W3", running(), A="A")
    for _ in range(2):
        assert publish(store, *views, flow_run_id="a") == [(1, True), (1, True)]
    assert store.event("e-1").versions == {"W1": 1, "W2": 1}

    for others, run in [(views, "b"), (views, None), ([late], "a")]:
        with pytest.raises(ConflictError):
            publish(store, *others, flow_run_id=run, steps=[step("A", 10)])
    assert [each.number for each in store.current_versions()] == [1, 2]
    assert len(store.past(["A"])) == 0


def test_newer_events_in_one_period_undo_the_publish_for_all(store):
    publish(store, *(view(store, period, running(), A="A") for period in ("W1", "W2")))
    views = [view(store, period, running(), A="A") for period in ("W1", "W2")]
    log(store, "e-1", periods=("W2",))
    store.mark_handled("W2", store.position("W2"))
    with pytest.raises(ConflictError, match="newer events"):
        publish(store, *views)
    assert store.current_version("W1") == 1


def test_confirming_a_view_keeps_the_whole_input_and_renews_warnings(store, store_location):
    publish(store, view(store, "W2", running(), A="A"))
    files = []
    for warning in ("Odd.", "Odder."):
        problem = replace(running()[0], warnings=pa.table({"text": [warning]}))
        assert not store.is_unchanged(replace(problem, period="W2"), timed_plan()[2])
        store.mark_handled("W2", store.position("W2"), SourceInput(problem, CALENDAR))
        files += query(store_location, "SELECT COUNT(*) FROM routesel_files")
    assert vars(store.source_input("W2").problem) == vars(problem)
    assert store.plan("W2").notes == store.plan("W2").whole.notes == ("A note.", "Input warning: Odder.")
    assert files[0] == files[1]


def test_a_run_reads_the_standing_events_and_the_newer_ones(store):
    log(store, "c", "b", "a")
    views = [view(store, "W1", running())]
    log(store, "during")
    publish(store, *views, standing=["a", "c", "never logged"])
    store.publish(*timed_plan(), position=store.position("P1"))
    log(store, "after")

    def ids(events):
        return [event.id for event in events]

    position = store.position("W1", ("W1", 1))
    assert ids(position.events) == ["c", "a", "during", "after"]
    assert ids(position.pending) == ids(store.pending("W1")) == ["during", "after"]
    assert (position.event_seq, position.last_number) == (5, 2)
    for state_of in (None, ("P1", 1), ("W1", 9)):
        assert ids(store.position("W1", state_of).events) == ["c", "b", "a", "during", "after"]


def test_the_past_is_replaced_by_order_and_outlives_pruning(store, store_location, tmp_path):
    begun = step("A", 10, machine="Saw", state="done", quantity=9, started_at=NOW, ended_at=NOW + WEEK)
    of_w1 = step("A", 10, "W1", assumed=True, is_last=False)
    publish(store, view(store, "W1", running()), steps=[begun, step("A", 20), of_w1, step("B", 10, "W2")])
    assert store.past(["A", "A", "Z"]).to_pylist() == [begun, step("A", 20), of_w1]

    publish(store, view(store, "W1", running()), steps=[begun, step("B", None, "W2")])
    prune_store(store_location, 1)
    copy_store(store_location, tmp_path / "copy.db")
    with Store(tmp_path / "copy.db") as copy:
        expected = pa.Table.from_pylist([begun, of_w1], PAST)
        assert store.past(["A", "B"]) == copy.past(["A", *map(str, range(50_000))]) == expected
    assert store.past([]) == PAST.empty_table()
    rows = query(store_location, "SELECT step, started_at FROM past_steps WHERE period IS NULL")
    assert rows == [(10, "2027-03-01T08:00:00.000001Z")]


def test_a_periods_first_version_is_compared_with_the_one_in_force(store):
    publish(store, view(store, "W1", running(), A="A"))
    problem, plan = running("W2")
    plan = with_cell(plan, "steps", 3, machine="Turn", process_minutes=430)
    publish(store, view(store, "W2", (problem, plan), A="A", B="B (W2)"), follows=("W1", 1))

    version, diff = store.version("W2"), store.diff("W2")
    assert (version.parent, version.moved_steps, version.added_minutes) == (None, 1, 30)
    assert (diff.from_period, diff.from_version, diff.shifted_steps, diff.newly_routed) == ("W1", 1, 0, [])
    assert [tuple(dict(move).values()) for move in diff.moves] == [("B (W2)", 20, "Mill", "Turn")]
    assert store.diff("W1").from_period is None


@pytest.mark.parametrize(("last_state", "gone"), [("done", []), ("running", ["A", "A"])])
def test_an_order_that_leaves_is_a_move_unless_it_was_finished(store, last_state, gone):
    publish(store, view(store, "W1", running()))
    rest = [only(each, B="B") for each in running()]
    publish(store, view(store, "W1", rest), steps=[step("A", 20, state=last_state, is_last=True)])
    assert [move.order_id for move in store.diff("W1").moves] == gone


def test_versions_keep_their_order_when_the_clock_goes_back(store):
    for period, moment in [("W2", MONDAY + WEEK), ("W1", MONDAY)]:
        with clock.set_to(moment):
            publish(store, view(store, period, running(period)))
            assert store.version(period).created_at == moment
            assert [each.period for each in store.periods() if each.is_running] == [period]
    assert [each.period for each in store.current_versions()] == ["W2", "W1"]
