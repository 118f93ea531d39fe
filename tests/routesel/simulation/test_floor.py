"""The floor and the rules, on shops that can be checked on paper. Work is from 08:00 to 16:00."""

from datetime import timedelta
from math import inf
from statistics import fmean, stdev

import pytest

from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.simulation.floor import Floor
from routesel.simulation.future import Breakdown, Future
from routesel.simulation.not_played import not_played
from routesel.simulation.outcome import outcome_of
from routesel.simulation.rules import RULES
from routesel.simulation.shop import Shop
from tests.plants import build
from tests.weeks import TABLES, at

ROUTINGS = "part|step|machine|process_minutes|setup_minutes"
ORDERS = "period|order_id|part|quantity|due_minutes"
STAFFED = "machine|machine_group|table_size|setup_skill|run_skill|attention\n" + "\n".join(
    f"{name}|Lathes||turn|turn|0.5" for name in ("L1", "L2", "L3")
)


def shop_of(routings, orders, **tables):
    """Rows with no header, and orders with no period. A first line such as "|tool" adds columns."""

    def table(header, text, prefix=""):
        more, *lines = text.split("\n") if text.startswith("|") else ["", *text.split("\n")]
        return "\n".join([header + more, *(prefix + line for line in lines)])

    given = {"routings": table(ROUTINGS, routings), "orders": table(ORDERS, orders, "W1|")}
    return Shop(build({"time_zone": "UTC"}, "W1", **TABLES | given | tables))


def played(shop, rule="ends-first", future=None, until=inf):
    floor = Floor(shop, future or Future(0, 0))
    floor.run(RULES[rule], until)
    return floor


def ends(*arguments, **keywords):
    """In minutes on the wall clock from Monday, 08:00."""
    return {name: minutes(end) for name, end in played(*arguments, **keywords).ends.items()}


def minutes(moment):
    return (moment - moment_of(at(0, 8))) / MINUTE


def moment(minutes):
    return moment_of(at(0, 8) + timedelta(minutes=minutes))


def test_the_machine_that_frees_first_may_be_the_slow_one():
    shop = shop_of("A|10|L1|10|0\nA|10|L2|30|0", "O1|A|10|100\nO2|A|10|200")
    assert ends(shop, "frees-first") == {"O1": 100, "O2": 300}
    assert ends(shop, "ends-first") == {"O1": 100, "O2": 200}
    assert outcome_of(played(shop, "frees-first"))[:5] == (2, 1, 0, 100, 400)


def test_slack_counts_the_later_steps_and_tardiness_cost_the_priority():
    routings = "A|10|L1|10|0\nB|10|L1|10|0\nB|20|M1|20|0"
    shop = shop_of(routings, "|priority\nshort|A|10|250|1\nlong|B|10|300|1\nrush|A|10|260|50")
    assert ends(shop, "ends-first") == {"short": 100, "rush": 200, "long": 1460}
    assert ends(shop, "least-slack") == {"long": 300, "short": 200, "rush": 300}
    assert ends(shop, "tardiness-cost")["rush"] == 100


def test_a_machine_that_runs_out_of_work_draws_a_lot_from_another_queue():
    shop = shop_of("A|10|L1|10|0\nA|10|L2|10|0\nB|10|L1|20|0\nB|10|L2|99|0", "O1|B|10|1\nO2|A|25|2\nO3|A|5|3")
    quick = Future(0, 0, errors={("A", 10, "L2"): 0.2})
    assert ends(shop) == {"O1": 200, "O2": 250, "O3": 250}
    assert ends(shop, future=quick) == {"O1": 200, "O2": 50, "O3": 60}


def test_a_rule_sees_no_real_time_before_it_has_passed():
    shop = shop_of("A|10|L1|10|0\nA|10|L2|30|0\nB|10|L1|10|0", "|release_minutes\nO1|B|10|1|\nO2|A|10|900|50")
    for factor in (0.9, 4):
        floor = played(shop, future=Future(0, 0, errors={("B", 10, "L1"): factor}), until=moment(60))
        assert floor.lots["O2"].option.machine.name == "L1"


def test_rules_go_round_a_breakdown_by_the_estimate_and_keep_the_finished_pieces():
    shop = shop_of("A|10|L1|10|20\nA|10|L2|20|20", "O1|A|10|400")

    def end(real, expected):
        return ends(shop, future=Future(0, 0, [Breakdown("L1", *map(moment, (65, real, expected)))]))["O1"]

    assert end(real=75, expected=400) == 65 + 20 + 6 * 20
    assert end(real=75, expected=75) == 75 + 20 + 6 * 10
    assert end(real=400, expected=75) > 75 + 20 + 6 * 20


def test_one_person_sets_one_machine_at_a_time_and_runs_two():
    people = "person|skills\nAnn|turn"
    runs = shop_of("A|10|Lathes|10|0", "O1|A|10|1\nO2|A|10|2\nO3|A|10|3", machines=STAFFED, people=people)
    assert ends(runs) == {"O1": 100, "O2": 100, "O3": 200}
    setups = shop_of("A|10|Lathes|10|30", "O1|A|10|1\nO2|A|10|2", machines=STAFFED, people=people)
    assert ends(setups) == {"O1": 130, "O2": 260}


def test_a_colleague_takes_a_run_over_to_free_someone_for_a_setup():
    people = "person|skills\nAnn|turn\nBob|turn"
    shop = shop_of("A|10|Lathes|10|30", "O1|A|10|1\nO2|A|10|2\nO3|A|10|3", machines=STAFFED, people=people)
    assert ends(shop) == {"O1": 130, "O2": 130, "O3": 160}


def test_a_step_pauses_when_its_person_goes_home():
    shifts = "person|day|start|end\n|Mon-Fri|08:00|16:00\nAnn|Mon-Fri|08:00|09:00"
    shop = shop_of(
        "A|10|L1|10|0", "O1|A|10|1", machines=STAFFED, people="person|skills\nAnn|turn", shifts=shifts
    )
    assert ends(shop) == {"O1": 1440 + 40}
    assert played(shop).machining == 100 * MINUTE


def test_steps_wait_for_a_tool_for_material_and_for_a_stretch():
    orders = "O1|A|10|1\nO2|A|10|2"
    with_tool = shop_of("|tool\nA|10|Lathes|10|0|Jig", orders, tools="tool|count\nJig|1")
    assert ends(with_tool) == {"O1": 100, "O2": 200}
    steel = {"materials": "part|material|quantity\nA|Steel|1"}
    steel["supplies"] = "material|quantity|date\nSteel|15|\nSteel|5|2047-03-04 12:00"
    assert ends(shop_of("A|10|Lathes|10|0", orders, **steel)) == {"O1": 100, "O2": 340}
    assert ends(shop_of("|unbroken\nA|10|L1|30|0|yes", orders)) == {"O1": 300, "O2": 1440 + 300}


def test_an_order_that_is_never_made_counts_as_late():
    steel = {"materials": "part|material|quantity\nA|Steel|1", "supplies": "material|quantity\nSteel|15"}
    outcome = outcome_of(played(shop_of("A|10|L1|10|0", "O1|A|10|100\nO2|A|10|9000", **steel)))
    assert (outcome.orders, outcome.late_orders, outcome.unfinished) == (2, 1, 1)


def test_work_that_has_begun_goes_on_where_it_is():
    progress = "period|order_id|step|machine|state|quantity_done\nW1|O1|10|L2|running|6\nW1|O2|10|L1|done|"
    shop = shop_of("A|10|Lathes|10|30\nA|20|M1|5|0", "O1|A|10|1\nO2|A|10|2", progress=progress)
    assert ends(shop) == {"O2": 50, "O1": 100}
    assert played(shop).machining == 140 * MINUTE


def test_real_times_have_the_routings_mean_and_spread_and_depend_on_the_seed_alone():
    shop = shop_of("|spread\nA|10|L1|10|0|\nA|10|L2|10|0|0.1", "O1|A|10|1")
    order = shop.orders["O1"]
    for option, spread in zip(order.routings[None][0].options.values(), (0.4, 0.1), strict=True):
        factors = [Future(seed, 0.4).factor(order, 10, option) for seed in range(3000)]
        assert (fmean(factors), stdev(factors)) == pytest.approx((1, spread), abs=0.02)
    assert ends(shop, future=Future(1, 0.4)) == ends(shop, "frees-first", Future(1, 0.4))
    assert ends(shop, future=Future(1, 0.4)) != ends(shop, future=Future(2, 0.4))


def test_what_is_not_played_is_named():
    assert not_played(shop_of("A|10|L1|10|0", "O1|A|10|1")) == []
    limited = "period|machine|available_minutes\nW1|M1|100"
    routings = "|send_ahead|yield\nA|10|L1|10|0|2|\nA|20|M1|10|0||\nB|10|L1|1|0||0.9"
    notes = not_played(shop_of(routings, "O1|A|10|1\nO2|B|1|1", availability=limited))
    assert [(text.split()[0], text.split()[-1]) for text in notes] == [
        ("Pieces", "A."),
        ("The", "M1."),
        ("Yields", "B."),
    ]
