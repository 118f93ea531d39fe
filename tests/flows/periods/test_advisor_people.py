"""Questions about shops with people, tools and material."""

from dataclasses import replace

import pytest

from flows.periods.advisor import Advisor
from flows.periods.job import prepare
from routesel import InputError
from routesel.what_if.luck import NoChange
from tests.staffed_weeks import (
    BAR,
    BY_NOON,
    MACHINES,
    NOBODY_NEEDED,
    ONE_LONG,
    ORDERS,
    ROUTINGS,
    TWO_LATHES,
    Shop,
)
from tests.weeks import at

pytestmark = pytest.mark.slow


def evening(hours=2, **subject):
    return [{**subject, "at": at(0, 16), "until": at(0, 16 + hours)}]


@pytest.mark.parametrize("carry_over", [True, False])
def test_an_absence(tmp_path, carry_over):
    shop = Shop(tmp_path, BY_NOON, carry_over, people="person|skills|team\nAnn|turn|Day\nBob|turn;mill|Day")
    assert not shop.plan.late
    assert shop.tried(absences=[{"person": "Ann", "until": "2047-03-04"}]).after.late_minutes == 240
    hour = shop.tried(absences=[{"person": "Day", "at": at(0, 9), "minutes": 60}])
    assert hour.after.late_minutes == 120 and "Day absent from 2047-03-04 09:00 until" in hour.changes[0]
    assert shop.tried(absences=[{"person": "Day"}]).after.deferred_orders == 2
    assert not shop.store.events().items


def test_a_machine_and_its_people_help_only_together(tmp_path):
    shop = Shop(tmp_path, ONE_LONG)
    alone = shop.tried(extra_shifts=evening(machine="L1"))
    assert alone.after.late_orders == 1 and "nobody with the skill turn is at work then" in alone.notes[0]
    alone = shop.tried(overtime=evening(person="Ann"))
    assert alone.after.late_orders == 1 and "no machine that needs Ann works then" in alone.notes[0]
    both = shop.tried(extra_shifts=evening(machine="L1"), overtime=evening(person="Ann"))
    assert (both.before.late_minutes, both.after.late_minutes, both.notes) == (120, 0, [])

    assert shop.advisor.what_would_help("W1").shifts == []
    assert shop.suggested()["Extra shift on L1, Mon 04 Mar 16:00 to 20:00, with overtime for Ann"] == 0
    longer = "L1|||2047-03-04|16:00|20:00\n|Ann||2047-03-04|16:00|20:00"
    shifts = f"machine|person|day|date|start|end\n||Mon-Fri||08:00|16:00\n{longer}"
    assert shop.late_after_editing(shifts=shifts) == 0


def test_a_machine_that_runs_alone_needs_nobody_for_an_extra_shift(tmp_path):
    shop = Shop(tmp_path, ONE_LONG, machines=MACHINES.replace("turn|turn", "turn|"))
    assert shop.suggested() == {
        "Extra shift on L1, Mon 04 Mar 16:00 to 20:00": 0,
        "Extra shift on L1, Mon 04 Mar 04:00 to 08:00, with overtime for Ann": 0,
    }


def test_overtime_is_for_the_hours_in_which_a_machine_waits(tmp_path):
    shop = Shop(
        tmp_path, ONE_LONG, shifts="person|day|start|end\n|Mon-Fri|08:00|22:00\nAnn|Mon-Fri|08:00|16:00"
    )
    found = shop.suggested()
    assert found["Overtime for Ann, Mon 04 Mar 16:00 to 20:00"] == found["Teach Bob the skill turn"] == 0


def test_the_pupil_is_at_work_and_free_when_the_skill_is_short(tmp_path):
    """Bob mills all morning, and Cy works nights."""
    shop = Shop(
        tmp_path,
        BY_NOON + "\nW1|Z|C|10|2047-03-04 12:00",
        parts="part|size\nA|\nB|\nC|",
        routings=TWO_LATHES + "\nC|10|M1|18|60|||",
        people="person|skills\nAnn|turn\nBob|mill\nCy|\nDi|",
        shifts="person|day|start|end\n|Mon-Fri|08:00|16:00\nCy|Mon-Fri|22:00|06:00",
    )
    found = shop.suggested()
    assert {text: late for text, late in found.items() if "Teach" in text} == {"Teach Di the skill turn": 0}
    useless = shop.tried(training=[{"person": "Cy", "skill": "turn"}])
    assert useless.after == useless.before and "gives Cy no work with the skill turn" in useless.notes[0]
    assert shop.late_after_editing(people="person|skills\nAnn|turn\nBob|mill\nCy|\nDi|turn") == 0


def test_what_another_order_of_work_gains_is_not_put_down_to_a_change(tmp_path):
    """Ann is to turn X first, and then the two orders swap their due times."""
    orders = "W1|X|A|10|2047-03-04 {}:00\nW1|Y|B|10|2047-03-04 {}:00"
    shop = Shop(tmp_path, orders.format(12, 16))
    shop.edit(orders=ORDERS + orders.format(16, 12))
    answer = shop.advisor.what_would_help("W1")
    assert (answer.before.late_minutes, answer.replanned.late_minutes, answer.suggestions) == (240, 0, [])
    taught = shop.tried(training=[{"person": "Bob", "skill": "turn"}])
    assert taught.after.late_minutes == 0 and "All of the gain comes from searching again" in taught.notes[-1]


def test_a_lucky_order_of_work_is_tried_in_the_shop_as_it_is(tmp_path):
    """On one lathe, a high penalty keeps the search with no change from swapping the lots."""
    orders = "W1|X|A|10|2047-03-04 {}:00\nW1|Y|A|10|2047-03-04 {}:00"
    shop = Shop(tmp_path, orders.format(12, 16))
    shop.edit(orders=ORDERS + orders.format(16, 12))
    situation, _ = shop.advisor._situation("W1", [])
    stuck = replace(situation, settings=situation.settings.model_copy(update={"change_penalty": 1e6}))
    no_change = NoChange(stuck)
    lucky = situation.replanned()
    left = situation.harm(lucky)
    assert no_change.is_beaten_by(left)
    # A gain of 5% counts only if another search finds one too.
    small = left._replace(lateness=228)
    assert no_change.is_beaten_by(small) and not no_change.is_beaten_again(stuck, small)
    assert no_change.is_beaten_again(situation, small)
    no_change.search_on_from(lucky, left)
    assert not no_change.is_beaten_by(left) and not no_change.plan.late


def test_a_skill_that_left_with_its_holder_is_taught(tmp_path):
    shop = Shop(tmp_path, "W1|X|A|10|2047-03-04")
    assert shop.report(at(0), "person.absent", person="Ann").deferred
    assert shop.suggested() == {"Teach Bob the skill turn": 0}


@pytest.mark.parametrize(("tools", "late"), [(1, 0), (0, 240)])
def test_one_more_fixture(tmp_path, tools, late):
    routings = TWO_LATHES.replace("60||", "60|Vice|")
    shop = Shop(
        tmp_path, BY_NOON, machines=NOBODY_NEEDED, routings=routings, tools=f"tool|count\nVice|{tools}"
    )
    assert shop.suggested()["Get one more Vice"] == late
    assert shop.late_after_editing(tools=f"tool|count\nVice|{tools + 1}") == late


def test_an_earlier_delivery(tmp_path):
    """X takes Tuesday's bars, which also need the oil of that day. Friday's are of no use."""
    supplies = "material|quantity|date\nBar|10|2047-03-05\nBar|50|2047-03-08\nOil|1|2047-03-05"
    materials = BAR["materials"] + "\nA|Oil|0.1"
    shop = Shop(tmp_path, "W1|X|A|10|2047-03-04", materials=materials, supplies=supplies)
    ((text, late),) = shop.suggested().items()
    assert late == 0 and all(f"{name} on Mon 04 Mar, not Tue 05 Mar" in text for name in ("Bar", "Oil"))
    delayed = shop.tried(deliveries=[{"material": "Bar", "at": "2047-03-06", "expected": "2047-03-05"}])
    assert (delayed.before.late_minutes, delayed.after.late_minutes) == (240, 720)
    assert shop.late_after_editing(supplies=supplies.replace("03-05", "03-04")) == 0


def test_more_material_adds_to_what_is_left_of_the_stock(tmp_path):
    shop = Shop(
        tmp_path, "W1|X|A|10|2047-03-04\nW1|Y|B|10|2047-03-08", **BAR, supplies="material|quantity\nBar|25"
    )
    shop.run("W1", at(0, 9))
    shop.advisor = Advisor(shop.settings, shop.store, now=at(0, 13))  # X has taken its 10.
    assert shop.suggested() == {"Get 5 more of Bar": 0}
    assert shop.tried(deliveries=[{"material": "Bar", "amount": 4}]).after.deferred_orders == 1


def test_one_more_machine_needs_the_same_people_and_a_rush_order_takes_them(tmp_path):
    shop = Shop(tmp_path, BY_NOON.replace("|B|", "|A|"))
    assert shop.tried(extra_machines=["L1"]).after.late_minutes == 240
    taught = shop.tried(extra_machines=["L1"], training=[{"person": "Bob", "skill": "turn"}])
    assert taught.after.late_minutes == 0
    rush = shop.tried(rush_orders=[{"part": "B", "quantity": 10}])
    assert (rush.rush_orders[0].end, rush.after.late_minutes) == (at(0, 12), 240 + 480)


@pytest.mark.parametrize(("due", "end", "moved"), [("04 12:00", 16, 0), ("04 16:00", 12, 1)])
def test_a_promise_takes_a_person_only_from_an_order_that_has_slack(tmp_path, due, end, moved):
    answer = Shop(tmp_path, f"W1|X|A|10|2047-03-{due}").promise("B")
    assert (answer.end, len(answer.moves)) == (at(0, end), moved)


def test_a_promise_that_is_forced_takes_the_person(tmp_path):
    forced = Shop(tmp_path, "W1|X|A|10|2047-03-04 12:00").promise("B", due=at(0, 12)).forced
    assert (forced.end, [(x.order_id, x.late_minutes) for x in forced.late]) == (at(0, 12), [("X", 240)])


@pytest.mark.parametrize("carry_over", [True, False])
def test_a_promise_reads_the_tools_and_material_of_a_part_with_no_order(tmp_path, carry_over):
    shop = Shop(
        tmp_path,
        "W1|X|A|10|2047-03-04 12:00",
        carry_over,
        machines=NOBODY_NEEDED,
        routings=ROUTINGS + "A|10|L1|18|60|Vice||\nB|10|L2|18|60|Vice;Jig||",
        tools="tool|count\nVice|1\nJig|1",
        materials=BAR["materials"] + "\nB|Oil|1",
        supplies="material|quantity|date\nBar|50|\nOil|10|\nOil|90|2047-03-07",
    )
    assert shop.promise("B").end == at(0, 16)  # After X has had the vice.
    more = shop.promise("B", 20)
    assert (more.end, more.notes) == (
        at(3, 15),
        ["These deliveries are taken to come on time: Oil on Thu 07 Mar."],
    )
    refusal = shop.promise("B", 21, due="2047-03-04").deferral
    assert refusal.reason == "material" and "42 of Bar, and other orders leave 40" in refusal.detail


def test_a_promise_leaves_the_stock_to_an_order_that_cannot_wait_for_more(tmp_path):
    supplies = "material|quantity|date\nBar|20|\nBar|20|2047-03-07"
    tables = {"machines": NOBODY_NEEDED, "supplies": supplies, **BAR}
    assert Shop(tmp_path / "a", "W1|X|A|10|2047-03-06", **tables).promise("B").end == at(3, 12)
    assert Shop(tmp_path / "b", "W1|X|A|10|2047-03-07", **tables).promise("B").end == at(0, 12)


def test_a_promise_says_whose_material_it_takes_and_when_it_counts_none(tmp_path):
    shop = Shop(
        tmp_path,
        "W1|X|B|10|2047-03-04",
        parts="part|size\nA|\nB|\nC|",
        routings=TWO_LATHES + "\nC|10|M1|18|60|||",
        supplies="material|quantity\nBar|15",
        **BAR,
    )
    assert shop.promise("A").notes == ["It takes material that deferred orders need too: X."]
    assert shop.promise("C").notes == ["The table materials has no row for C, so it is taken to need none."]


def test_a_promise_for_a_material_with_no_supply_is_refused(tmp_path):
    materials = "part|material|quantity\nA|Bar|1\nB|Oil|2"
    supplies = "material|quantity\nBar|10\nOil|0"
    answer = Shop(tmp_path, "W1|X|A|10|2047-03-08", materials=materials, supplies=supplies).promise("B")
    assert (answer.end, answer.deferral.proven) == (None, True) and "20 of Oil" in answer.deferral.detail


def test_a_promise_names_the_skill_that_nobody_is_there_for(tmp_path):
    shop = Shop(tmp_path, "W1|X|A|10|2047-03-04", routings=TWO_LATHES.replace("L2", "M1"))
    shop.report(at(0), "person.absent", person="Bob")
    refusal = shop.promise("B").deferral
    assert refusal.reason == "skill" and "the skill mill on M1" in refusal.detail


def test_a_promise_sends_pieces_ahead_and_keeps_a_step_unbroken(tmp_path):
    routings = ROUTINGS + "A|10|L1|18|60|||yes\nB|10|M1|18|60||2|\nB|20|M2|18|0|||"
    shop = Shop(tmp_path, "W1|X|A|10|2047-03-04 12:00", routings=routings)
    assert shop.promise("B").end == at(0, 12.6)  # 36 minutes after the first step.
    assert shop.promise("A", 20).end == at(1, 15)  # Seven hours do not fit into Monday.
    assert shop.promise("A", 30).deferral.reason == "unbroken"


def test_the_replan_of_a_period_that_lies_ahead_searches_on_from_its_plan(tmp_path):
    shop = Shop(tmp_path, BY_NOON, carry_over=False)
    shop.log(at(-1), "person.absent", person="Ann", at=at(0), until=at(1), period="W1")
    job = prepare("W1", shop.settings, shop.store, "events", at(-1))
    assert (job.has_begun, job.solver.change_penalty) == (False, 0)
    assert sorted(job.problem.current["start_at"].to_pylist()) == [at(0, 8), at(0, 12)]


def test_a_change_that_makes_no_sense_is_refused(tmp_path):
    shop = Shop(tmp_path, BY_NOON, **BAR, supplies="material|quantity|date\nBar|90|2047-03-05")
    for changes, words in [
        ({"absences": [{"person": "Anne"}]}, "no person or team 'Anne'. Did you mean 'Ann'"),
        ({"absences": [{"person": "Ann", "at": at(2), "until": at(1)}]}, "absence must end after"),
        ({"overtime": [{"person": "Ann", "at": at(0, 16)}]}, "needs an end"),
        ({"overtime": [{"person": "Ann", "at": at(0, 9), "minutes": 60}]}, "on shift then, or away"),
        ({"overtime": evening(person="Ann"), "absences": [{"person": "Ann"}]}, "on shift then, or away"),
        ({"training": [{"person": "Ann", "skill": "turn"}]}, "already has"),
        ({"training": [{"person": "Bob", "skill": "trun"}]}, "Did you mean 'turn'"),
        ({"extra_tools": ["Vice"]}, "No open order needs the tool"),
        ({"deliveries": [{"material": "bar"}]}, "Did you mean 'Bar'"),
        ({"deliveries": [{"material": "Bar", "at": "2047-03-06"}]}, "Its deliveries are on 2047-03-05"),
    ]:
        with pytest.raises(InputError, match=words):
            shop.tried(**changes)
