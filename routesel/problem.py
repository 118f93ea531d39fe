"""One period of a shop, as clean Arrow tables.

Times are the plant's working minutes from the period's start, and are negative before it. All moments between
two of the plant's shifts are the same minute, so a problem with dates also gives instants. An instant says
which moment a minute stands for. Where it is null, or does not fall on that minute, the minute counts.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import COUNT, FLAG, INSTANT, NUMBER, TEXT, add_missing_columns

SCHEMAS: dict[str, pa.Schema] = {
    # A null limit takes any part. `table_width` is set only beside `table_size`, the table's length.
    # `down` marks a machine that is out right now or for the rest of the period. `from_shifts` marks
    # available minutes that were counted from the calendar: with queues they are no limit. An `outside`
    # machine is a subcontractor, with no limit and no queue. `calendar` names its rows in `shifts`, and null
    # is round the clock. `family` is what it is set up for. Where that is null, `progress` says.
    "machines": pa.schema(
        {
            "machine": TEXT,
            "machine_group": TEXT,
            "table_size": NUMBER,
            "table_width": NUMBER,
            "max_height": NUMBER,
            "max_weight": NUMBER,
            "available_minutes": NUMBER,
            "down": FLAG,
            "from_shifts": FLAG,
            "outside": FLAG,
            "calendar": COUNT,
            "family": TEXT,
        }
    ),
    # A null measure fits anywhere. A part may be turned, so where there is a width, `size` and
    # `table_size` hold the longer side. A null `trip_quantity` moves the whole lot in one trip. With a null
    # `family`, the part's own name is its family. A part whose orders take the routings of different dates
    # has a row for each revision, and `listed_as` is then its name in the source. So it has for each order
    # with a routing of its own, whose name in the source is `order_id`. No order can be planned
    # with a part that has a `fault`.
    "parts": pa.schema(
        {
            "part": TEXT,
            "size": NUMBER,
            "width": NUMBER,
            "height": NUMBER,
            "weight": NUMBER,
            "trip_quantity": COUNT,
            "family": TEXT,
            "listed_as": TEXT,
            "order_id": TEXT,
            "fault": TEXT,
        }
    ),
    # A part's rows with the same `routing`, or with none, make one whole routing. Null is a batch of one
    # piece, no wait, and a yield of 1. `wait_minutes` pass on the wall clock. A `withdrawn` row has left the
    # source, and serves only the steps that have begun on it. The skills and `attention` are the routing's
    # own, or else its machine's. A null skill is nobody, and null attention 1. A tool that is listed twice is
    # needed twice. `spread` is the routing's own, or else its machine's. Where null, the setting counts.
    # A `one_off` row is of an order's own routing, and the part's routing has none with the same times.
    "routings": pa.schema(
        {
            "part": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "process_minutes": NUMBER,
            "setup_minutes": NUMBER,
            "routing": TEXT,
            "batch_size": COUNT,
            "wait_minutes": NUMBER,
            "yield": NUMBER,
            "withdrawn": FLAG,
            "setup_skill": TEXT,
            "run_skill": TEXT,
            "attention": NUMBER,
            "tools": pa.list_(TEXT),
            "send_ahead": COUNT,
            "unbroken": FLAG,
            "spread": NUMBER,
            "one_off": FLAG,
        }
    ),
    # A null `due_minutes` is no due date; a negative one has passed. `priority` is above 0. A null
    # `release_minutes` is 0, and a null `routing` leaves the choice to the solver. `after` names orders of
    # this table that must end before this one starts. `is_open` marks one that has no period. The work
    # of one that `is_later` belongs to a later period, and does not count against `available_minutes`.
    # In a running plan, `listed_period` is the period that the source gives an order. Where several periods
    # use one name, all but the first get a longer one, and `listed_as` is the source's. `first_period` is set
    # where the order has had another period than `listed_period`: see `routesel.reports.Lot`.
    # An order with a `fault` in the source is deferred with that text. Its other columns are only for show,
    # and it has no part in `parts`, unless it `is_as_last_planned`: see `routesel.replan.last_planned`.
    "orders": pa.schema(
        {
            "order_id": TEXT,
            "part": TEXT,
            "quantity": COUNT,
            "due_minutes": NUMBER,
            "priority": NUMBER,
            "release_minutes": NUMBER,
            "routing": TEXT,
            "after": pa.list_(TEXT),
            "is_open": FLAG,
            "is_later": FLAG,
            "listed_period": TEXT,
            "listed_as": TEXT,
            "first_period": TEXT,
            "fault": TEXT,
            "is_as_last_planned": FLAG,
        }
    ),
    # Directed, between machines. A row with a part beats one without. A pair with no row takes no time, and
    # no route makes a move whose `trip_minutes` are infinite.
    "transport": pa.schema({"from_machine": TEXT, "to_machine": TEXT, "part": TEXT, "trip_minutes": NUMBER}),
    # `state` is done, running or pinned. `machine` is one of the step's candidates. A step that is pinned to
    # a group has a row for each of its candidates in that group. An `assumed` row comes from a timetable and
    # not from the shop floor. Only such a row is `interrupted`, which is a lot that waits at `machine` for a
    # new setup, or gives the minutes that a running step has left. A done step's `quantity_done` is its whole
    # lot, and `quantity_counted` the good pieces that it is known to have made. With queues, a done or
    # running step keeps `started_at` and `ended_at`. An interrupted one stopped at `ended_at`. A time that
    # nobody reported is marked as guessed. A row `from_floor` rests on reports from the floor. If it is
    # running, its pieces have been worked on since `heard_at`; with none, they run from now.
    "progress": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "state": TEXT,
            "quantity_done": COUNT,
            "quantity_scrapped": COUNT,
            "assumed": FLAG,
            "process_minutes_left": NUMBER,
            "setup_minutes_left": NUMBER,
            "quantity_counted": COUNT,
            "started_at": INSTANT,
            "ended_at": INSTANT,
            "start_guessed": FLAG,
            "end_guessed": FLAG,
            "from_floor": FLAG,
            "heard_at": INSTANT,
        }
    ),
    # Where and when the floor was to do a step that is overdue, or that its reports bear on. A report that
    # leaves out the machine or the start takes it from here. A lot that was interrupted on `machine` has
    # `stopped_at`, and its rest was `moved_to` a machine.
    "expected": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "start_at": INSTANT,
            "end_at": INSTANT,
            "stopped_at": INSTANT,
            "moved_to": TEXT,
        }
    ),
    # The plan that a replan starts from. Rows that no longer match an order's step are ignored. The times
    # are null where that plan has no timetable. A row with no machine says only that its order is routed.
    # A step that is `just_pinned` has the place that its new pin gives it, and may be in the way of others.
    "current": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "start_minutes": NUMBER,
            "end_minutes": NUMBER,
            "routing": TEXT,
            "start_at": INSTANT,
            "end_at": INSTANT,
            "just_pinned": FLAG,
        }
    ),
    # The setup of a lot of `to_family` when the machine's previous step was of `from_family`. Null is any.
    # Of the rows that match, one that names the machine wins, then one that names `to_family`, then one that
    # names `from_family`.
    "changeovers": pa.schema(
        {"machine": TEXT, "from_family": TEXT, "to_family": TEXT, "setup_minutes": NUMBER}
    ),
    # The intervals in which each machine works, in order and apart. A machine with no row always works. A
    # null end is never, and after its last interval a machine works no more. One that never works has a
    # single row that ends where it starts.
    "working_time": pa.schema({"machine": TEXT, "start_minutes": NUMBER, "end_minutes": NUMBER}),
    # The plant's own working intervals on the wall clock, in order, each with the working minutes before it.
    # The last one is taken to go on for ever. Empty where the period has no dates.
    "plant_time": pa.schema({"start_minutes": NUMBER, "start_at": INSTANT, "end_at": INSTANT}),
    # One row, or none: the plant's time zone, the period's end, and how far the period has got in a replan
    # with queues. Each may be null. `known_until` is set where `shifts` and `stops` are filled, and says how
    # far they reach. `start_at` and `end_at` are the period's. In a running plan, its end is no due time.
    # `has_reports` says that the plant has ever reported a step as done or running.
    "clock": pa.schema(
        {
            "zone": TEXT,
            "end_minutes": NUMBER,
            "now_minutes": NUMBER,
            "now_at": INSTANT,
            "known_until": INSTANT,
            "is_running_plan": FLAG,
            "start_at": INSTANT,
            "end_at": INSTANT,
            "has_reports": FLAG,
        }
    ),
    # Each calendar's shifts less its downtime, on the wall clock, in order and apart. A calendar with no row
    # never works. With queues, a machine works when its calendar does and it has no stop, and during the
    # plant's shifts only where `working_time` agrees.
    "shifts": pa.schema({"calendar": COUNT, "start_at": INSTANT, "end_at": INSTANT}),
    # `kind` is downtime or outage. A null end is never. `name` is the id of the event that began an outage,
    # the period that a row of availability closes, or a faulty order's step that occupies the machine.
    "stops": pa.schema({"machine": TEXT, "start_at": INSTANT, "end_at": INSTANT, "kind": TEXT, "name": TEXT}),
    # What became of the previous period's orders. `period` is the one that the source gives the order, and
    # null for an open one. `fate` is one of `routesel.tables.read.earlier_orders.Fate`. A running plan
    # also notes the order as it was, and for a finished one whether that is `assumed`, and when it ended.
    "carried": pa.schema(
        {
            "order_id": TEXT,
            "period": TEXT,
            "fate": TEXT,
            "part": TEXT,
            "quantity": COUNT,
            "assumed": FLAG,
            "ended_at": INSTANT,
        }
    ),
    # The moments that the source gives as dates. All that fall between two shifts are the same minute.
    # A running plan also keeps the minutes that the source gives, and the date of the order's routing.
    "order_dates": pa.schema(
        {
            "order_id": TEXT,
            "due_at": INSTANT,
            "release_at": INSTANT,
            "listed_due_minutes": NUMBER,
            "listed_release_minutes": NUMBER,
            "routing_at": INSTANT,
        }
    ),
    # What a planner has decided: a `step` pinned to a `machine`, or an order's `priority`. `progress` and
    # `orders` already show these. Read from here are the pin of an interrupted lot, and with queues a pin's
    # `start_at`, or the order that it goes `before` on its machine.
    "decisions": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "priority": NUMBER,
            "start_at": INSTANT,
            "before": TEXT,
        }
    ),
    # `calendar` names a person's rows in `shifts`. With null, the person is there whenever a machine works.
    "people": pa.schema({"person": TEXT, "skills": pa.list_(TEXT), "team": TEXT, "calendar": COUNT}),
    # `kind` is downtime or absence, and `name` the id of the event that began an absence. A null start is
    # always, and a null end never. Without dates, both are null.
    "absences": pa.schema(
        {"person": TEXT, "start_at": INSTANT, "end_at": INSTANT, "kind": TEXT, "name": TEXT}
    ),
    "tools": pa.schema({"tool": TEXT, "count": COUNT}),
    # What each piece takes. A null `step`, or one that a routing lacks, is that routing's first.
    "materials": pa.schema({"part": TEXT, "step": COUNT, "material": TEXT, "quantity": NUMBER}),
    # A null `arrives_at` is in stock.
    "supplies": pa.schema({"material": TEXT, "quantity": NUMBER, "arrives_at": INSTANT}),
    # What steps that have begun took, and `supplies` still counts.
    "used_stock": pa.schema({"material": TEXT, "order_id": TEXT, "step": COUNT, "quantity": NUMBER}),
    # Who attends which step in the plan that a replan starts from, as in a plan's `people`.
    "current_people": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "person": TEXT,
            "phase": TEXT,
            "start_minutes": NUMBER,
            "end_minutes": NUMBER,
            "start_at": INSTANT,
            "end_at": INSTANT,
        }
    ),
    # What reports have taught, which `routings` already shows. The first row is the plant's, and has
    # `known_until`, by when the `reports` had ended. A row with only a `machine` stands in for it, and one
    # with no machine multiplies that for a step. A row with all keys and the source's times beats them all.
    "learned_times": pa.schema(
        {
            "part": TEXT,
            "routing": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "process_minutes": NUMBER,
            "setup_minutes": NUMBER,
            "factor": NUMBER,
            "spread": NUMBER,
            "reports": COUNT,
            "edited_at": INSTANT,
            "known_until": INSTANT,
        }
    ),
    # What reading left out or guessed. Every plan repeats these in its notes.
    "warnings": pa.schema({"text": TEXT}),
}
# The rows of `progress` that the floor's reports have replaced. They return if those are withdrawn.
SCHEMAS["overruled"] = SCHEMAS["progress"]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Everything that decides a period's plan. `build_problem` makes one from raw tables.

    The tables follow `SCHEMAS` and have been checked: keys are unique, names resolve, and numbers are
    finite, but for orders with a `fault`. `parts` and `routings` hold only what the period's orders need.
    A column that a table lacks is added as nulls. Where a period shows only a part of a running plan, `whole`
    is all of it.
    """

    period: str
    machines: pa.Table
    parts: pa.Table
    routings: pa.Table
    orders: pa.Table
    transport: pa.Table = field(default_factory=SCHEMAS["transport"].empty_table)
    progress: pa.Table = field(default_factory=SCHEMAS["progress"].empty_table)
    current: pa.Table = field(default_factory=SCHEMAS["current"].empty_table)
    changeovers: pa.Table = field(default_factory=SCHEMAS["changeovers"].empty_table)
    working_time: pa.Table = field(default_factory=SCHEMAS["working_time"].empty_table)
    plant_time: pa.Table = field(default_factory=SCHEMAS["plant_time"].empty_table)
    clock: pa.Table = field(default_factory=SCHEMAS["clock"].empty_table)
    carried: pa.Table = field(default_factory=SCHEMAS["carried"].empty_table)
    order_dates: pa.Table = field(default_factory=SCHEMAS["order_dates"].empty_table)
    decisions: pa.Table = field(default_factory=SCHEMAS["decisions"].empty_table)
    warnings: pa.Table = field(default_factory=SCHEMAS["warnings"].empty_table)
    shifts: pa.Table = field(default_factory=SCHEMAS["shifts"].empty_table)
    stops: pa.Table = field(default_factory=SCHEMAS["stops"].empty_table)
    expected: pa.Table = field(default_factory=SCHEMAS["expected"].empty_table)
    overruled: pa.Table = field(default_factory=SCHEMAS["overruled"].empty_table)
    whole: "Problem | None" = None
    people: pa.Table = field(default_factory=SCHEMAS["people"].empty_table)
    absences: pa.Table = field(default_factory=SCHEMAS["absences"].empty_table)
    tools: pa.Table = field(default_factory=SCHEMAS["tools"].empty_table)
    materials: pa.Table = field(default_factory=SCHEMAS["materials"].empty_table)
    supplies: pa.Table = field(default_factory=SCHEMAS["supplies"].empty_table)
    used_stock: pa.Table = field(default_factory=SCHEMAS["used_stock"].empty_table)
    current_people: pa.Table = field(default_factory=SCHEMAS["current_people"].empty_table)
    learned_times: pa.Table = field(default_factory=SCHEMAS["learned_times"].empty_table)

    def __post_init__(self) -> None:
        add_missing_columns(self, SCHEMAS)

    @property
    def zone(self) -> str | None:
        """The name of the plant's time zone, where the period has dates."""
        return self.clock["zone"][0].as_py() if len(self.clock) else None

    @property
    def end_minutes(self) -> float | None:
        """When the period ends, where it has dates."""
        return self.clock["end_minutes"][0].as_py() if len(self.clock) else None

    @property
    def now_minutes(self) -> float | None:
        """How far the period has got. A timetable puts no new work before it."""
        return self.clock["now_minutes"][0].as_py() if len(self.clock) else None

    @property
    def now_at(self) -> datetime | None:
        """The same as an instant."""
        return self.clock["now_at"][0].as_py() if len(self.clock) else None

    @property
    def is_running_plan(self) -> bool:
        """Whether it holds all of a plant's open work, and its period only says where minutes count from."""
        return bool(len(self.clock) and self.clock["is_running_plan"][0].as_py())

    @property
    def has_resources(self) -> bool:
        """Whether some step needs a person, a tool or material, sends pieces ahead, or may not pause."""
        rows = self.routings
        return bool(
            len(self.materials)
            or any(rows[x].null_count < len(rows) for x in ("setup_skill", "run_skill", "send_ahead"))
            or len(pc.list_flatten(rows["tools"]))
            or pc.any(rows["unbroken"]).as_py()
        )

    def __repr__(self) -> str:
        return f"<Problem {self.period!r}: {len(self.orders)} orders, {len(self.machines)} machines>"


def listed_parts(problem: Problem, parts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Some of a problem's parts as the source names them, which is how plans and people know them."""
    known = problem.parts
    if known["listed_as"].null_count == len(known):
        return parts
    return pc.coalesce(known["listed_as"].take(pc.index_in(parts, known["part"].combine_chunks())), parts)


def routed_parts(problem: Problem, order_ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """The part under which `routings` has the rows of each of some orders."""
    orders = problem.orders
    return orders["part"].take(pc.index_in(order_ids, orders["order_id"].combine_chunks()))


def without_faulty_orders(problem: Problem) -> Problem:
    """What there is to solve. The stock that orders with a `fault` have used stays used."""
    by_order = "progress", "overruled", "expected", "order_dates", "decisions", "current", "current_people"
    tables = {}
    for column, names in (("order_id", ("orders", *by_order)), ("part", ("parts", "routings", "materials"))):
        rows = getattr(problem, names[0])
        faulty = rows[column].filter(rows["fault"].is_valid()).combine_chunks()
        for name in names if len(faulty) else ():
            table = getattr(problem, name)
            tables[name] = table.filter(pc.invert(pc.is_in(table[column], faulty)))
    return replace(problem, **tables) if tables else problem
