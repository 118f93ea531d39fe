"""What the planner of a plant with dates and shifts sees of its backlog, and sets for it."""

import pytest

from connectors.display.backlog import backlog_lines
from flows.config.settings import Settings
from flows.periods.advisor import Advisor
from routesel.what_if.questions import Changes, NewOrder
from tests.staffed_weeks import NOBODY_NEEDED, ORDERS, Shop
from tests.weeks import Plant, at, says

# Seven lots of four hours for L1, which works 16 hours by Tuesday night.
BY_TUESDAY = "\n".join(f"W1|O{number}|A|10|2047-03-05" for number in range(7))
ON_L1 = [
    (
        "Backlog of 12 h at L1, worked off on Thu 07 Mar 2047 at 12:00 UTC.",
        "28 h of work is due by Tue 05 Mar 2047, with only 16 h until then.",
    )
]


def test_the_backlog_follows_outages_and_time_and_old_versions_keep_theirs(tmp_path):
    shop = Shop(tmp_path, BY_TUESDAY, machines=NOBODY_NEEDED, people=None)
    assert backlog_lines(shop.plan) == ON_L1
    (down,) = shop.report(at(0, 12), "machine.down", "L1", until=at(0, 16)).backlog
    assert (down.minutes, down.work_minutes, down.worked_off) == (16 * 60, 24 * 60, at(3, 16))
    assert backlog_lines(shop.run("W1", at(2, 12), "fresh")) == [
        ("Backlog of 12 h at L1, worked off on Thu 07 Mar 2047 at 16:00 UTC.", "All of it is overdue.")
    ]
    assert backlog_lines(shop.store.plan("W1", 1)) == ON_L1


def test_people_are_named_in_place_of_the_machines_that_wait_for_them(tmp_path):
    """Ann alone turns, for 20 hours on each lathe."""
    orders = "\n".join(f"W1|{part}{number}|{part}|10|2047-03-05" for part in "AB" for number in range(5))
    assert backlog_lines(Shop(tmp_path, orders).plan) == [
        (
            "Backlog of 24 h for the person with the skill turn, worked off on Fri 08 Mar 2047 at 16:00 UTC.",
            "40 h of work is due by Tue 05 Mar 2047, with only 16 h until then.",
        )
    ]


def test_a_machine_with_people_to_spare_is_named(tmp_path):
    shop = Shop(tmp_path, BY_TUESDAY, people="person|skills\nAnn|turn\nBob|turn;mill")
    assert backlog_lines(shop.plan) == ON_L1


def test_the_commands_and_the_report_show_it(tmp_path, cli):
    shop = Shop(tmp_path, BY_TUESDAY, machines=NOBODY_NEEDED, people=None)
    given = {
        "SOURCE": shop.source,
        "SOURCE__TIME_ZONE": "UTC",
        "STORE": tmp_path / "plans.db",
        "PERIOD": "W1",
    }
    env = {f"ROUTESEL_{name}": value for name, value in given.items()}
    for command in (["routes"], ["solve", "--queues", "--generations", 1]):
        shown = cli(*command, env=env)
        assert [line.strip() for line in shown.out.splitlines()[1:3]] == list(ON_L1[0]), shown.err
        assert cli(*command, "--json", env=env).json["backlog"] == [
            {"machines": ["L1"], "skills": [], "people": 0, "minutes": 720, "work_minutes": 1680}
            | {"due_by_minutes": 960, "due_by": "2047-03-06T00:00:00Z"}
            | {"worked_off_minutes": 1680, "worked_off": "2047-03-07T12:00:00Z"}
        ]
    cli("report", "--out", tmp_path / "plan.html", env=env)
    assert f"<strong>{ON_L1[0][0]}</strong>" in (tmp_path / "plan.html").read_text()


def test_a_replan_keeps_the_objective_and_the_limit_and_says_who_breaks_it(tmp_path):
    aims = {"objective": "late-orders", "most_late_minutes": 720}
    routings = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|18|60"
    plant = Plant(tmp_path, solver=aims, carry_over=True).write(ORDERS + BY_TUESDAY, routings=routings)
    assert not says(plant.run("W1", at(0)), "most_late_minutes")
    plant.settings = Settings.model_validate(
        plant.settings.model_dump(exclude_unset=True) | {"solver": {"generations": 1}}
    )
    plan = plant.report(at(0, 8), "machine.down", "L1", until=at(0, 9))
    assert plant.store.settings("W1").model_dump().items() >= aims.items()
    last = max(plan.late, key=plan.late.get)
    assert says(plan, f"allows (720): 1 order. {last} could have kept the limit in an empty shop.")
    rush = Changes(rush_orders=[NewOrder(part="A", quantity=1)])
    answer = Advisor(plant.settings, plant.store, now=at(0, 8)).what_if("W1", rush)
    assert says(answer, "With the objective late-orders")


@pytest.mark.parametrize(
    ("aims", "machine"),
    [({}, "L1"), ({"objective": "late-orders"}, "L2"), ({"most_late_minutes": 100}, "L1")],
)
def test_what_would_help_goes_by_the_objective(tmp_path, aims, machine):
    """X is far too late for one more shift, which would bring Y on time."""
    routings = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|60|0\nB|10|L2|60|0"
    plant = Plant(tmp_path, solver=aims, carry_over=True)
    plant.write(ORDERS + "W1|X|A|30|2047-03-04\nW1|Y|B|9|2047-03-04", routings=routings).run("W1", at(0))
    answer = Advisor(plant.settings, plant.store, now=at(0)).what_would_help("W1")
    assert answer.shifts[0].machine == machine
    assert says(answer, "The changes are ranked by") == bool(aims)


def test_the_orders_of_later_periods_count_in_every_periods_own_minutes(tmp_path):
    """L1 has 48 hours by the second Monday night, for 56 of work. The last 28 begin on that day."""
    routings = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|84|0"
    orders = "\n".join(f"W{1 + number // 2}|O{number}|A|10|2047-03-11" for number in range(4))
    plant = Plant(tmp_path, solver={"most_late_minutes": 60}, carry_over=True)
    plant.write(ORDERS + orders.replace("03-11", "03-08", 2), routings=routings)
    first, second = plant.run("W1", at(0)), plant.run("W2", at(0))
    assert not first.late and says(first, "2 orders, 2 of them in other periods.")
    figures = [(x.minutes, x.worked_off_minutes, x.worked_off) for x in (*first.backlog, *second.backlog)]
    assert figures == [(480, 4080, at(10, 12)), (480, 1680, at(10, 12))]
