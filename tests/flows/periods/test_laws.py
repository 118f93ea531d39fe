"""The six laws of a running plan hold after any plans, events, edits of the source and passing time.

`LAW_EXAMPLES=2000 pytest tests/flows/periods/test_laws.py --hypothesis-seed 1` tries many more plants.
"""

import os
import random
import tempfile
from contextlib import ExitStack
from datetime import UTC, timedelta
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from connectors import clock
from flows import planning
from flows.intake import Intake
from flows.periods.advisor import Advisor
from flows.periods.default import period_in
from flows.periods.job import prepare
from flows.preview import preview
from routesel.calendar import Calendar, Period
from routesel.replan.events import Report
from routesel.replan.policy import Action
from routesel.replan.ranking import rank
from routesel.what_if import comparison
from routesel.what_if.questions import Changes
from tests.random_plants import GROUPS, OWN_MACHINES, PEOPLE, UNUSED, ZONE, Source
from tests.weeks import Plant

pytestmark = pytest.mark.slow

MACHINES = st.sampled_from(OWN_MACHINES)
PERSONS = st.sampled_from(list(PEOPLE))
HOURS = st.sampled_from([0.25, 2, 5, 11, 24, 60, 150])


def steps_of(plan):
    """By order and step: the rows of `steps` and `timetable` as one, with their `stints`."""
    both = zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)
    steps = {(step["order_id"], step["step"]): step | timed | {"stints": []} for step, timed in both}
    for stint in plan.people.to_pylist():
        steps[stint["order_id"], stint["step"]]["stints"].append(stint)
    return steps


def staffing(step, since):
    stints = (x for x in step["stints"] if x["end_at"] > since)
    return [(x["person"], x["phase"], max(x["start_at"], since), x["end_at"]) for x in stints]


def placing(step):
    return step["machine"], round(step["start_at"].timestamp()), round(step["end_at"].timestamp())


class RunningPlant(RuleBasedStateMachine):
    """Each rule ends with a run, so the plan is always up to date."""

    has_resources = False

    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))

    def teardown(self):
        self.stack.close()

    @initialize(seed=st.integers(0, 10**6), reports=st.booleans())
    def first_plan(self, seed, reports):
        self.rng = random.Random(seed)
        self.source, self.may_report = Source(self.rng), reports
        if self.has_resources:
            self.source.add_resources()
        source = {"path": self.folder / "shop", "time_zone": ZONE.key}
        solver = {"generations": 2, "alternatives": 1}
        self.plant = Plant(self.folder, solver=solver, carry_over=True, source=source)
        self.reported, self.outages, self.repaired, self.steps, self.plan = {}, [], {}, {}, None
        self.now = self.source.monday.astimezone(UTC)
        self.wait(self.rng.randint(0, 160))
        self.run()

    def wait(self, hours):
        self.now += timedelta(hours=hours)
        self.stack.enter_context(clock.set_to(self.now))

    def period(self, days_ahead=0):
        periods = {x["period"]: Period(*x.values()) for x in self.source.tables["periods"]}
        return period_in(Calendar(ZONE, periods), (), self.now + timedelta(days=days_ahead))

    def run(self, trigger="schedule", days_ahead=0, **solver):
        self.source.write(self.plant.source)
        period, store = self.period(days_ahead), self.plant.store
        self.job = job = prepare(period, self.plant.settings.with_solver(solver), store, trigger, self.now)
        found = job.to_publish(
            None if job.unchanged else planning.select.fn(job.problem, job.solver, job.start)
        )
        if found:
            planning.validate.fn(job.problem, found, job.solver)
        planning.publish.fn(job, found, store)
        self.before, self.plan = self.steps, store.plan(period)
        self.steps = steps_of(self.plan)

    def log(self, kind, machine=None, **fields):
        self.source.write(self.plant.source)
        return self.plant.log(self.now, kind, machine, period=self.period(), **fields)

    def edited(self):
        self.log("orders.changed")
        self.run("events")

    def assert_nothing_changed(self):
        """Unless the run found a plan that is better than the old one, which it knew to hold."""
        job = self.job
        assert job.action in (Action.KEEP, Action.IMPROVE)
        kept = steps_of(job.in_force) if job.in_force else self.steps
        assert kept.keys() <= self.before.keys()
        assert {key: placing(step) for key, step in kept.items()} == {
            x: placing(self.before[x]) for x in kept
        }
        assert {key: staffing(step, self.now) for key, step in kept.items()} == {
            x: staffing(self.before[x], self.now) for x in kept
        }
        if any(placing(self.steps[key]) != placing(step) for key, step in kept.items() if key in self.steps):
            assert rank(job.problem, self.plan, job.solver) < rank(job.problem, job.in_force, job.solver)

    # Law 1: periods change nothing.

    @rule(days=st.sampled_from([1, 7, 14]), drops_the_past=st.booleans())
    def periods_are_cut_anew(self, days, drops_the_past):
        today = (self.now.astimezone(ZONE).date() - self.source.monday.date()).days
        self.source.cut_periods(days, today * drops_the_past)
        self.run()
        self.assert_nothing_changed()

    @rule(days=st.sampled_from([7, 15]))
    def a_later_period_is_planned_early(self, days):
        self.run("plan", days)
        self.assert_nothing_changed()
        ahead, self.steps = self.steps, steps_of(self.plant.store.plan(self.period()))
        assert {key: placing(x) for key, x in ahead.items()} == {
            key: placing(x) for key, x in self.steps.items()
        }

    # Law 2: no news, no change.

    @rule(hours=HOURS)
    def time_passes(self, hours):
        self.wait(hours)
        self.run()
        if not self.reported:  # Where the floor reports, a step that has not begun in time is news.
            self.assert_nothing_changed()

    @rule(seed=st.integers(1, 99))
    def another_seed_is_tried(self, seed):
        self.run("plan", seed=seed)
        self.assert_nothing_changed()

    # Law 3: what was reported stays.

    @precondition(lambda self: self.may_report)
    @rule(hours=HOURS, with_times=st.booleans(), keeps_old_rows=st.booleans())
    def the_floor_reports(self, hours, with_times, keeps_old_rows):
        """It has worked to the plan, but some lots are behind."""
        self.wait(hours)
        rows = {(x["order_id"], x["step"]): x for x in self.source.tables["progress"] if keeps_old_rows}
        behind, new = set(), []
        for key, step in self.steps.items():
            is_done = step["end_at"] <= self.now
            if key[0] in behind or step["start_at"] >= self.now or self.reported.get(key, {}).get("end_at"):
                continue
            if self.rng.random() < 0.1:
                behind.add(key[0])
                continue
            times = {"started_at": step["start_at"], "ended_at": step["end_at"] if is_done else None}
            row = {name: step[name] for name in ("order_id", "step", "machine")} | (
                times if with_times else {}
            )
            rows[key] = row | {"state": "done" if is_done else "running"}
            new.append(key)
        self.source.tables["progress"] = list(rows.values())
        self.edited()
        for key in new:
            row, step = rows[key], self.steps.get(key)
            if step and row["state"] == "done":
                assert placing(step) == placing(self.before[key])
                self.reported[key] = {name: step[name] for name in ("machine", "start_at", "end_at")}
            else:
                self.reported[key] = {"end_at": self.before[key]["end_at"]} if row["state"] == "done" else {}

    @invariant()
    def reported_steps_stay(self):
        past = self.plant.store.past(sorted({order for order, _ in self.reported})).to_pylist()
        stored = {(row["order_id"], row["step"]): row for row in past}
        for key, known in self.reported.items():
            assert not stored[key]["assumed"]
            if known.get("machine"):
                row = stored[key] | {"start_at": stored[key]["started_at"], "end_at": stored[key]["ended_at"]}
                assert placing(row) == placing(known) == placing(self.steps.get(key, known))

    @invariant()
    def the_rest_is_assumed_or_lies_ahead(self):
        now = self.plant.store.problem(self.plan.period).now_at
        for key, step in self.steps.items():
            if step["state"] in ("done", "running"):
                assert step["assumed"] == (key not in self.reported)
            else:
                assert step["start_at"] >= now
            if step["state"] not in ("done", "running") or (step["assumed"] and not self.reported):
                for machine, start, end in self.outages:
                    assert machine != step["machine"] or not start <= step["start_at"] < step["end_at"] <= end

    # Law 4: an unrelated calendar is irrelevant.

    @rule()
    def an_unused_machine_gets_other_shifts(self):
        self.source.tables["shifts"] = [x for x in self.source.tables["shifts"] if x["machine"] != UNUSED]
        self.source.add_shift(UNUSED)
        self.edited()
        self.assert_nothing_changed()

    # Law 5: a question gets the real answer.

    @rule(machine=MACHINES, starts_in=st.sampled_from([-30, -3, 0, 0, 5, 100]), hours=st.none() | HOURS)
    def a_machine_breaks_down(self, machine, starts_in, hours):
        at = self.now + timedelta(hours=starts_in)
        times = {"at": at, "until": hours and at + timedelta(hours=hours)}
        event = Report(type="machine.down", machine=machine, **times).in_period(self.period())
        checked = Intake(self.plant.settings, self.plant.store).check(event).event
        previewed = steps_of(preview(checked, self.plant.settings, self.plant.store))
        answer = self.ask(outages=[{"machine": machine, **times}]) if starts_in >= 0 else None
        self.log("machine.down", machine, **times)
        self.run("events")
        if hours and not (machine in self.repaired and self.repaired[machine] >= at):
            self.outages.append((machine, *times.values()))
        assert {key: placing(x) for key, x in previewed.items()} == {
            key: placing(x) for key, x in self.steps.items()
        }
        assert answer is None or answer.after == comparison.figures(self.plan)

    @rule(machine=st.sampled_from(["L1", "M1"]))
    def a_sunday_is_worked(self, machine):
        today = self.now.astimezone(ZONE)
        at = (today + timedelta(days=7 - today.isoweekday() % 7)).replace(hour=9, minute=0)
        calendar = self.job.source.calendar
        is_down = any(x["machine"] == machine for x in self.job.problem.stops.to_pylist())
        if not is_down and not calendar.working_minutes(machine, at, at + timedelta(hours=8)):
            answer = self.ask(extra_shifts=[{"machine": machine, "at": at, "minutes": 480}])
            self.source.add("shifts", machine=machine, date=at.date(), start="09:00", end="17:00")
            self.edited()
            assert answer.after == comparison.figures(self.plan)

    def ask(self, **changes):
        return Advisor(self.plant.settings, self.plant.store).what_if(self.period(), Changes(**changes))

    # Law 6: nothing vanishes.

    @invariant()
    def each_order_is_finished_planned_or_deferred(self):
        deferred = {each.order_id: each.detail for each in self.plan.deferred}
        assert all(deferred.values())
        for order in self.source.tables["orders"]:
            name = order["order_id"]
            numbers = [x["step"] for x in self.source.tables["routings"] if x["part"] == order["part"]]
            if name in self.plan.routes:
                own = [self.steps[name, number] for number in numbers]
                assert all(step["quantity"] == order["quantity"] for step in own)
                assert all(
                    x["pieces_left"] == order["quantity"]
                    for x in own
                    if x["start_at"] > self.now and self.is_new(x)
                )
            elif name not in deferred:
                past = self.plant.store.past([name]).to_pylist()
                assert [(x["step"], x["state"]) for x in past] == [(number, "done") for number in numbers]
                assert past[-1]["ended_at"] <= self.now

    def is_new(self, step):
        """Whether no piece of a step can have been made."""
        return step["step"] not in self.plant.store.past([step["order_id"]])["step"].to_pylist()

    # News of other kinds.

    @rule(machine=MACHINES)
    def a_machine_is_repaired(self, machine):
        self.log("machine.repaired", machine)
        self.repaired[machine] = self.now
        self.outages = [each for each in self.outages if each[0] != machine]
        self.run("events")

    @rule(machine=st.sampled_from([None, *GROUPS]))
    def a_shift_is_added(self, machine):
        self.source.add_shift(machine)
        self.edited()

    @rule(machine=MACHINES, starts_in=HOURS, hours=HOURS)
    def downtime_is_planned(self, machine, starts_in, hours):
        start = self.now + timedelta(hours=starts_in)
        self.source.add("downtime", machine=machine, start=start, end=start + timedelta(hours=hours))
        self.edited()

    @rule()
    def an_order_arrives(self):
        self.source.add_order(self.now, list(self.plan.routes))
        self.edited()

    @precondition(lambda self: len(self.source.tables["orders"]) > 1)
    @rule(change=st.sampled_from(["leaves", "grows", "is due earlier"]))
    def an_order_changes(self, change):
        order = self.rng.choice(self.source.tables["orders"])
        name = order["order_id"]
        if change == "leaves":
            self.source.tables["orders"].remove(order)
        elif change == "is due earlier":
            order["due_date"] = self.now.date()
        elif not any(key[0] == name for key in self.reported):  # More pieces would reopen a reported step.
            order["quantity"] += 5
        self.edited()

    @rule()
    def a_fresh_plan_is_asked_for(self):
        self.run("fresh")


class StaffedPlant(RunningPlant):
    """The same with people, a fixture, material, pieces that are sent ahead and steps that may not pause."""

    has_resources = True

    def __init__(self):
        super().__init__()
        self.absences, self.back, self.booked = [], {}, set()

    @rule(person=PERSONS, starts_in=st.sampled_from([-30, -3, 0, 0, 5, 100]), hours=st.none() | HOURS)
    def someone_is_absent(self, person, starts_in, hours):
        at = self.now + timedelta(hours=starts_in)
        fields = {"person": person, "at": at, "until": hours and at + timedelta(hours=hours)}
        event = Report(type="person.absent", **fields).in_period(self.period())
        checked = Intake(self.plant.settings, self.plant.store).check(event).event
        previewed = steps_of(preview(checked, self.plant.settings, self.plant.store))
        self.log("person.absent", **fields)
        self.run("events")
        if hours and not (person in self.back and self.back[person] >= at):
            self.absences.append(tuple(fields.values()))
        assert {key: (placing(x), staffing(x, self.now)) for key, x in previewed.items()} == {
            key: (placing(x), staffing(x, self.now)) for key, x in self.steps.items()
        }

    @rule(person=PERSONS)
    def someone_is_back(self, person):
        self.log("person.back", person=person)
        self.back[person] = self.now
        self.absences = [each for each in self.absences if each[0] != person]
        self.run("events")

    @rule(person=PERSONS)
    def someone_gets_another_shift(self, person):
        self.source.add_shift(None, person)
        self.edited()

    @rule(days=st.integers(1, 9))
    def material_is_ordered(self, days):
        self.source.add("supplies", material="Steel", quantity=50, date=self.now + timedelta(days=days))
        self.edited()

    @rule(days=st.integers(1, 9))
    def the_deliveries_are_postponed(self, days):
        for row in self.source.tables["supplies"]:
            if row.get("date"):
                row["date"] += timedelta(days=days)
        self.edited()

    @invariant()
    def nobody_works_or_has_worked_while_absent(self):
        stints = self.plan.people.to_pylist()
        stints += [x for x in self.job.problem.current_people.to_pylist() if x["end_at"] <= self.now]
        for person, start, end in self.absences:
            own = (x for x in stints if x["person"] == person)
            assert not [x for x in own if max(x["start_at"], start) < min(x["end_at"], end)]

    @invariant()
    def no_material_is_spent_twice(self):
        """Nobody books issues here, so what is deducted is all that the begun steps have ever taken."""
        uses, self.booked = self.source.tables["materials"], self.booked | {x for x, _ in self.steps}
        taken = sum(
            row["quantity"] * use["quantity"]
            for row in self.plant.store.past(sorted(self.booked)).to_pylist()
            for use in uses
            if (use["part"], use["step"] or 10) == (row["part"], row["step"]) and row["state"]
        )
        used = self.plant.store.problem(self.plan.period).used_stock
        assert sum(used["quantity"].to_pylist()) == pytest.approx(taken)


TestLaws, TestLawsWithPeople = RunningPlant.TestCase, StaffedPlant.TestCase
TestLaws.settings = TestLawsWithPeople.settings = settings(
    max_examples=int(os.environ.get("LAW_EXAMPLES", 2)),
    derandomize="LAW_EXAMPLES" not in os.environ,
    stateful_step_count=15,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def test_an_unbroken_step_that_fits_no_shift_stays_deferred_when_the_calendar_ends_inside_one(request):
    plant = StaffedPlant()
    request.addfinalizer(plant.teardown)
    plant.first_plan(reports=True, seed=2475)
    for machine in ("Oven", "L2"):
        plant.a_machine_is_repaired(machine)
        plant.material_is_ordered(7)
    for days, is_shifted in ((7, False), (14, True), (1, True)):
        plant.an_order_arrives()
        plant.periods_are_cut_anew(days, is_shifted)
    assert "unbroken" in [each.reason for each in plant.plan.deferred]
