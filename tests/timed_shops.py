"""Seeded random shops with queues: those of `tests.shops` with calendars, changeovers, waits and replans."""

import random
from datetime import UTC, datetime, timedelta

import routesel
from tests.shop_floor import add_shop_floor
from tests.shops import as_problem, random_tables

MONDAY = datetime(2027, 1, 4, 6, tzinfo=UTC)
FAMILIES = ("F1", "F2", "F3")


def random_timed_shop(seed, orders=None, add_more=None):
    """A problem and the settings to solve it with. Each addition comes by chance, so that they mix.

    `add_more` may change the tables before any plan is made of them.
    """
    rng = random.Random(f"{seed} queues")
    kind = rng.choice(["fresh", "fresh", "fresh", "begun", "replan", "replan"])
    count = rng.choice([2, 3, 3, 4]) if orders is None else orders
    tables = random_tables(
        seed, orders=count, tightness=rng.choice([0, 0, 0.3, 0.6]), progress=kind == "begun"
    )
    if rng.random() < 0.4:
        add_shop_floor(tables, rng)
    lot = round(max(2 * row["process_minutes"] + row["setup_minutes"] for row in tables["routings"])) + 1
    span = lot * (count + 2)
    for add in (_add_calendars, _add_changeovers, _add_waits, _add_dates, _add_assemblies, _add_empty_steps):
        if rng.random() < 0.45:
            add(tables, rng, lot, span)
    _add_to_orders(tables, rng, lot, span)
    for row in tables["machines"]:
        row["from_shifts"] = rng.random() < 0.6
    if add_more:
        add_more(tables)

    settings = {
        "queues": True,
        "objective": rng.choice(["minutes", "minutes", "finish"]),
        "due_buffer": rng.choice([0, 0, 0, lot]),
    }
    if kind != "replan":
        return as_problem(tables), settings
    settings |= {
        "change_penalty": rng.choice([0, 1, lot]),
        "late_cost": rng.choice([0.5, 10]),
        "freeze_minutes": rng.choice([0, lot, span]),
    }
    return _some_time_later(tables, rng, lot), settings


def _add_calendars(tables, rng, lot, span):
    """Shifts and downtime. Now and then a machine closes for good."""
    tables["working_time"] = []
    for row in tables["machines"]:
        if row.get("outside") or rng.random() < 0.3:
            continue
        edges = [rng.choice([0, 0, 1, lot])]
        while edges[-1] < span or len(edges) % 2 == 0:
            edges.append(edges[-1] + rng.randint(1, lot))
        ends = [*edges[1::2], None][: -1 if len(edges) > 1 and rng.random() < 0.15 else None]
        tables["working_time"] += [
            {"machine": row["machine"], "start_minutes": start, "end_minutes": end}
            for start, end in zip(edges[::2], ends, strict=False)
        ]


def _add_changeovers(tables, rng, lot, span):
    for part in tables["parts"]:
        part["family"] = rng.choice([None, *FAMILIES])
    families = [None, *{part["family"] or part["part"]: None for part in tables["parts"][:6]}]
    machines = [row["machine"] for row in tables["machines"]]
    keys = [(rng.choice([None, rng.choice(machines)]), *rng.choices(families, k=2)) for _ in range(5)]
    tables["changeovers"] = [
        {"machine": machine, "from_family": before, "to_family": after}
        | {"setup_minutes": rng.choice([0, 1, rng.randint(0, lot)])}
        for machine, before, after in dict.fromkeys(keys)
    ]


def _add_waits(tables, rng, lot, span):
    for row in tables["routings"]:
        row["wait_minutes"] = rng.choice([None, None, 1, lot, 3 * lot])


def _add_dates(tables, rng, lot, span):
    """The plant closes between its shifts, so that a wait on the wall clock may pass at night."""
    tables["plant_time"], worked, opens = [], 0, MONDAY
    while worked < span:
        length = rng.randint(1, 2 * lot)
        closes = opens + timedelta(minutes=length)
        tables["plant_time"].append({"start_minutes": worked, "start_at": opens, "end_at": closes})
        worked, opens = worked + length, closes + timedelta(minutes=rng.randint(1, 2 * lot))
    tables["clock"] = [{"zone": "UTC", "end_minutes": rng.randint(1, span)}]


def _add_assemblies(tables, rng, lot, span):
    orders = rng.sample(tables["orders"], len(tables["orders"]))
    for place, order in enumerate(orders[1:], 1):
        if rng.random() < (0.5 if len(orders) < 10 else 0.1):
            order["after"] = [
                it["order_id"] for it in rng.sample(orders[:place], min(place, rng.randint(1, 2)))
            ]


def _add_empty_steps(tables, rng, lot, span):
    for row in tables["routings"]:
        if rng.random() < 0.25:
            row.update(process_minutes=0, setup_minutes=rng.choice([0, 0, row["setup_minutes"]]))


def _add_to_orders(tables, rng, lot, span):
    for order in tables["orders"]:
        if rng.random() < 0.3:
            order["release_minutes"] = rng.randint(0, span // 3)
        if order["due_minutes"] is not None and rng.random() < 0.5:
            order["due_minutes"] = rng.choice([-lot, span, span, rng.randint(0, span), rng.randint(0, span)])


def _some_time_later(tables, rng, lot):
    """The shop in the middle of a first timetable. Work runs early or late, and a machine may have failed."""
    plan = routesel.solve(as_problem(tables), queues=True, generations=0, fallbacks=False, alternatives=0)
    routings = dict(zip(*plan.orders.select(["order_id", "routing"]).to_pydict().values(), strict=True))
    rush = rng.choice([None, *routings])  # It is new since that timetable.
    rows = [row for row in plan.timetable.to_pylist() if row["order_id"] != rush]
    now = rng.randint(0, int(plan.with_queues.end_minutes * 0.7))
    tables["clock"] = [tables.get("clock", [{}])[0] | {"now_minutes": now}]
    tables["current"] = [row | {"routing": routings[row["order_id"]]} for row in rows]
    tables["current_people"] = [row for row in plan.people.to_pylist() if row["order_id"] != rush]
    reached = now + rng.choice([0, 0, -lot, lot / 2])
    tables["progress"] = [
        row
        | {
            "state": "done" if row["end_minutes"] <= reached else "running",
            "quantity_done": rng.randint(0, 1),
        }
        for row in rows
        if row["start_minutes"] < reached
    ]
    if rng.random() < 0.5:
        return as_problem(tables)

    failed = rng.choice([row["machine"] for row in tables["machines"] if not row.get("outside")])
    others = [row for row in tables.get("working_time", []) if row["machine"] != failed]
    if rng.random() < 0.5:
        tables["working_time"] = [
            *others,
            {"machine": failed, "start_minutes": now + lot, "end_minutes": None},
        ]
    else:
        tables["working_time"] = [*others, {"machine": failed, "start_minutes": 0, "end_minutes": 0}]
        next(row for row in tables["availability"] if row["machine"] == failed)["available_minutes"] = 0
    return as_problem(tables, down={failed})
