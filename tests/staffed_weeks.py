"""A small plant with people, planned as Monday begins. A lot of ten takes an hour to set and 3 h to run."""

from flows.periods.advisor import Advisor
from routesel.what_if.questions import Changes, NewOrder
from tests.weeks import Plant, at

MACHINES = (
    "machine|machine_group|table_size|setup_skill|run_skill\n"
    "L1|||turn|turn\nL2|||turn|turn\nM1|||mill|mill\nM2||||"
)
NOBODY_NEEDED = "machine|machine_group|table_size\nL1||\nL2||\nM1||\nM2||"
ROUTINGS = "part|step|machine|process_minutes|setup_minutes|tool|send_ahead|unbroken\n"
TWO_LATHES = ROUTINGS + "A|10|L1|18|60|||\nB|10|L2|18|60|||"
ORDERS = "period|order_id|part|quantity|due_date\n"
BY_NOON = "W1|X|A|10|2047-03-04 12:00\nW1|Y|B|10|2047-03-04 12:00"
ONE_LONG = "W1|X|A|30|2047-03-04"  # Ten hours.
BAR = {"materials": "part|material|quantity\nA|Bar|1\nB|Bar|2"}


class Shop(Plant):
    """Ann turns and Bob mills. All work from 08:00 to 16:00."""

    def __init__(self, folder, orders, carry_over=True, **tables):
        super().__init__(folder, carry_over=carry_over)
        self._tables = {
            "machines": MACHINES,
            "routings": TWO_LATHES,
            "people": "person|skills\nAnn|turn\nBob|mill",
        }
        self.plan = self.edit(orders=ORDERS + orders, **tables).run("W1", at(0))
        self.advisor = Advisor(self.settings, self.store, now=at(0))

    def edit(self, **tables):
        self._tables |= tables
        return self.write(**self._tables)

    def late_after_editing(self, **tables):
        """The minutes late after a real replan, which must defer nothing."""
        plan = self.edit(**tables).report(at(0), "orders.changed")
        assert not plan.deferred
        return sum(plan.late.values())

    def tried(self, **changes):
        return self.advisor.what_if("W1", Changes(**changes))

    def promise(self, part, quantity=10, **fields):
        return self.advisor.promise("W1", NewOrder(part=part, quantity=quantity, **fields))

    def suggested(self):
        """Each suggestion's late minutes. The first, asked by hand, must give the same figures."""
        found = self.advisor.what_would_help("W1").suggestions
        assert self.advisor.what_if("W1", found[0].changes).after == found[0].after
        return {x.text: None if x.after.deferred_orders else x.after.late_minutes for x in found}
