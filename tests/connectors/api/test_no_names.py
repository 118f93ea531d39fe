"""What the read-only token, an export and a report give where people's names are left out.

Two stores differ only in their people's names and absences, so such a reader must get the same from both.
"""

import json
from dataclasses import replace
from datetime import timedelta
from urllib.parse import quote
from zipfile import ZipFile

import duckdb
import pytest

from connectors import clock
from connectors.api import create_app
from connectors.store import PeriodView, SourceInput, Store
from connectors.store.no_names import NoNamesClient
from connectors.store.no_names.known import Known
from connectors.store.no_names.sentences import Sentences
from connectors.store.records import Contingency
from routesel import Deferral, InputError, solve
from routesel.calendar import Hours
from routesel.replan.events import Event
from routesel.replan.outages import absence_notes
from routesel.replan.past import PAST
from routesel.text import shorten
from tests.connectors.store.test_running_plan import CALENDAR, NOW, only
from tests.stores import staffed_plan
from tests.written_plans import MONDAY, with_cell

# Part of a machine's and of an order's name, markup, and one who has left. Then short and long ones.
ODD = ("Mil", "<b>O'Neil\\\"; J. Zq</b>", "Quirin")
OTHER = ("Z", "Xaver " * 12 + "X", "4711")
TOKENS = {"token": "plan", "read_token": "read"}


def fill(path, names, away_days):
    first, second, former = names
    problem, plan, settings = staffed_plan(first, second)
    problem = with_cell(problem, "clock", 0, now_at=NOW, is_running_plan=True)
    problem = with_cell(problem, "absences", 0, end_at=MONDAY + timedelta(away_days), name=f"sick-{first}")
    plan = with_cell(plan, "orders", 1, late_reason=f"It waited for order Mil-2, and for {first}.")
    notes = [
        *absence_notes(problem),
        f"Only {shorten(second)!r} can mill.",
        f"Input warning: {former}x is odd.",
    ]
    whole = replace(problem, period="W1"), replace(plan, period="W1", notes=tuple(notes))
    shown = [replace(only(each, A="Mil-2", B="B"), whole=each) for each in whole]
    source = SourceInput(whole[0], replace(CALENDAR, people={first: Hours(frozenset({(0, 0, away_days)}))}))
    absent = {"type": "person.absent", "period": "W1", "reported_at": NOW}
    events = [
        Event(**absent, id=f"sick-{first}", person=second, until=MONDAY + timedelta(away_days)),
        Event(**absent, id=f"gone-{first}", person=former),
        Event(
            id=f"undo-{first}",
            type="report.withdrawn",
            period="W1",
            event_id=f"gone-{first}",
            reported_at=NOW,
        ),
        Event(id="e-1", type="machine.repaired", period="W1", machine="Mill", reported_at=NOW),
    ]
    causes = [events[0].describe(), events[2].describe(events[1]), events[2].describe(), "Mill repaired"]
    with Store(path) as store:
        for cause in ("plan", "; ".join(causes)):
            view = PeriodView(*shown, store.position("W1"), ())
            options = {"flow_run_id": None, "standing": (), "follows": None, "past": PAST.empty_table()}
            store.publish_running([view], settings, cause=cause, source=source, **options)
            for event in events:
                store.record_event(event)
        for event in events[1:3]:
            store.record_event(event.model_copy(update={"id": f"{event.id}-again"}))
        stranded = Deferral(order_id="B", reason="skill", detail=f"{second} is absent.", proven=True)
        figures = dict.fromkeys(["total_minutes", "added_minutes", "stranded_orders", "moved_steps"], 1)
        store.save_contingencies(
            "W1", 2, [Contingency(machine="Mill", deferred=[stranded], changes={}, **figures)]
        )
        store.mark_failed("W1", f"people, row 3: {first}y has no skill.")
    return path


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    with clock.set_to(NOW):
        return [fill(folder / "odd.db", ODD, 3), fill(folder / "other.db", OTHER, 4)]


def test_every_answer_to_the_read_token_is_the_same_whoever_works_there(stores, http):
    services = [
        http(store, **TOKENS, read_token_names=False, public_url="http://localhost:8000") for store in stores
    ]

    def get(path, token="read", service=services[0]):
        return service.get(path, headers={"Authorization": f"Bearer {token}"})

    values = {"period": "W1", "version": 2, "order_id": "Mil-2", "machine": "Mill", "event_id": "e-1"}
    listed = [path for path, calls in get("/openapi.json").json()["paths"].items() if "get" in calls]
    paths = [path.format(**values, person="Mil") + "?machine=Saw" for path in listed]
    paths += ["/", "/?version=1", "/floor", "/floor/Mill", "/floor/Mill/list", "/floor/Mill/steps?order=B"]
    refused = ["/events/sick-Mil", "/events/undo-Mil", "/periods/W1/orders/Quirin", "/?period=Quirin"]
    with clock.set_to(NOW):
        # The planner comes first, and so fills every cache.
        named = "".join(get(path, "plan").text for path in [*paths, *refused])
        assert all(word in named for word in ("for Mil.", "Neil", "Quirin", "absent", "sick-Mil"))
        for path in [*paths, *refused]:
            odd, other = (get(path, service=service) for service in services)
            assert odd.status_code == (404 if path in refused or "/people/" in path else 200), path
            assert (odd.text, odd.headers.get("etag")) == (other.text, other.headers.get("etag")), path
            if path not in refused:
                assert not any(
                    word in odd.text for word in ("Neil", " Zq", "Quirin", "sick-", "Mil ", "Mil.")
                ), path

    plan = get("/periods/W1/plan").json()
    assert plan["routes"]["Mil-2"] == ["Saw", "Mill"]
    assert plan["late"][0]["reason"] == "It waited for order Mil-2, and for [name]."
    assert plan["notes"] == [
        "Only '[name]' can mill.",
        "Input warning: 1 warning left out, in case of people's names.",
    ]
    assert [(x["person"], x["start_minutes"]) for x in plan["timetable"]["B"][0]["people"]] == [
        (None, 15),
        (None, 35),
    ]
    version = get("/periods/W1/versions/2").json()
    assert (version["cause"], version["events"]) == ("staffing changed; " * 3 + "Mill repaired", ["e-1"])
    assert [each["event"]["id"] for each in get("/events").json()["items"]] == ["e-1"]

    own = get(f"/periods/W1/people/{quote(ODD[1], safe='')}/stints?limit=2", "plan").json()
    assert (own["total"], [each["start_minutes"] for each in own["items"]]) == (3, [125, 480])
    assert get("/periods/W1/plan", "plan").json()["timetable"]["B"][0]["people"][0]["person"] == "Mil"


@pytest.mark.parametrize("out", ["csv", "parquet", "plan.xlsx", "plan.duckdb", "plan.html"])
def test_an_export_or_a_report_is_the_same_whoever_works_there(stores, cli, tmp_path, monkeypatch, out):
    monkeypatch.setenv("ROUTESEL_NOW", "2027-03-01T08:00Z")
    path = tmp_path / out

    def written(store, *flags):
        command = ["report"] if path.suffix == ".html" else ["export"] + ["--format", out] * (not path.suffix)
        result = cli(*command, "--store", str(store), "--period", "W1", "--out", out, *flags)
        assert result.code == 0, result.err
        if out == "plan.xlsx":
            with ZipFile(path) as book:
                return str([book.read(name) for name in book.namelist() if "sheet" in name])
        if out == "plan.duckdb":
            with duckdb.connect(path) as database:
                names = database.sql("SHOW TABLES").fetchall()
                return str(
                    [database.sql(f"SELECT COLUMNS(*)::TEXT FROM {name}").fetchall() for (name,) in names]
                )
        if out == "parquet":
            from pyarrow import parquet

            return str([parquet.read_table(file).to_pylist() for file in sorted(path.iterdir())])
        return "".join(file.read_text() for file in (sorted(path.iterdir()) if out == "csv" else [path]))

    assert "Neil" in written(stores[0])
    by_flag = written(stores[0], "--no-names")
    monkeypatch.setenv("ROUTESEL_EXPORT_NAMES", "false")
    assert by_flag == written(stores[1])
    assert "Mil-2" in by_flag and not any(word in by_flag for word in ("Neil", "Quirin", "Mil ", "Mil."))


def test_a_person_may_be_called_as_an_order_a_machine_or_a_state_is(tmp_path):
    problem, plan, settings = staffed_plan("A", "run")
    with Store(tmp_path / "plans.db") as store:
        client = NoNamesClient(store)
        store.publish(problem, plan, settings)
        assert client.plan("P1").to_dict()["routes"] == plan.routes
        assert client.plan("P1").people.drop_columns("person") == plan.people.drop_columns("person")
        assert client.order("P1", "A") == store.order("P1", "A")
        store.publish(*staffed_plan("Saw", "Cy"), cause="Cy is new")
        assert client.version("P1").cause == "[name] is new"
        assert client.loads("P1") == store.loads("P1")
        assert "Cy" not in json.dumps([str(vars(client.problem("P1"))), client.diff("P1").model_dump()])


def test_a_name_goes_only_where_it_stands_alone():
    text = Sentences(Known(frozenset({"Ann", "Ann Lee", "7"}))).text
    assert text("Annealing of Ann-12 at 08:07, 1,007 or 7.5") == "Annealing of Ann-12 at 08:07, 1,007 or 7.5"
    assert text("Ann Lee, Ann's (7), 7.") == "[name], [name]'s ([name]), [name]."


def test_a_solved_plans_late_reason_keeps_the_skill_and_loses_who_is_away():
    problem, _, settings = staffed_plan()
    problem = replace(problem, routings=problem.routings.filter(problem.routings["run_skill"].is_valid()))
    problem = with_cell(problem, "absences", 0, start_at=MONDAY, end_at=MONDAY + timedelta(1))
    plan = solve(problem, settings, generations=1, allow_late=True)
    reasons = str(plan.orders["late_reason"].to_pylist())
    assert "the skill mill (Bob is away)" in reasons
    assert Sentences(Known(frozenset({"Bob"}))).text(reasons) == reasons.replace(" (Bob is away)", "")


def test_the_setting_needs_a_read_token(tmp_path):
    with pytest.raises(InputError, match="hides nothing"):
        create_app(tmp_path / "plans.db", token="plan", read_token_names=False)
