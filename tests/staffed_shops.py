"""Seeded random shops with people, tools, material, transfer lots and unbroken steps."""

import random
from datetime import timedelta
from itertools import permutations

import routesel
from tests.shops import as_problem
from tests.timed_shops import FAMILIES, MONDAY, random_timed_shop

SLOT = 15
DAY, OPEN = 12 * SLOT, 8 * SLOT  # Short days make steps meet the night.
SKILLS, TOOLS, MATERIALS = ("set", "cut", "weld"), ("Vice", "Gauge"), ("Bar", "Sheet")

# Each calendar's shift: the plant's, the early team's, the late team's, and one that reaches into the night.
CALENDARS = [(0, OPEN), (0, OPEN // 2), (OPEN // 2, OPEN), (2 * SLOT, OPEN + 2 * SLOT)]


def at(minutes):
    return None if minutes is None else MONDAY + timedelta(minutes=minutes)


def tiny_shop(seed):
    """Two or three orders that have not begun, with all times in whole slots, for the brute force."""
    rng = random.Random(f"{seed} tiny")
    return as_problem(_tables(rng, rng.choice([2, 2, 3]), lambda slots: SLOT * slots, is_tiny=True))


def random_staffed_shop(seed, orders=None):
    """A problem and the settings to solve it with. Some of the shops are those of `timed_shops`."""
    rng = random.Random(f"{seed} staffed")
    if rng.random() < 0.3:
        return random_timed_shop(seed, orders, lambda tables: add_resources(tables, rng))
    uneven = rng.choice([0, 1, 0.01])

    def minutes(slots):
        return round(SLOT * slots + (slots > 0) * uneven * rng.randint(-9, 9), 2)

    tables = _tables(rng, orders or rng.randint(2, 7), minutes, is_tiny=False)
    settings = {
        "queues": True,
        "objective": rng.choice(["minutes", "minutes", "finish"]),
        "due_buffer": rng.choice([0, 0, 0, 30]),
    }
    if rng.random() < 0.4:
        return as_problem(tables), settings
    settings |= {"change_penalty": rng.choice([0, 1, 120]), "freeze_minutes": rng.choice([0, 0, 30, 300])}
    return _some_time_later(tables, rng), settings


def _tables(rng, orders, minutes, is_tiny):
    machines = [f"M{m}" for m in range(1, rng.randint(2, 3 if is_tiny else 5) + 1)]
    parts = [f"part-{p}" for p in range(1, rng.randint(min(2, orders), orders) + 1)]
    tables = {
        "machines": [{"machine": name, "machine_group": "G", "from_shifts": True} for name in machines],
        "availability": [{"machine": name, "available_minutes": 9999} for name in machines],
        "parts": [{"part": part, "trip_quantity": rng.choice([None, None, 2])} for part in parts],
        "routings": [row for part in parts for row in _routings(rng, part, machines, minutes, is_tiny)],
        "orders": [
            {"order_id": f"O{o + 1}", "part": parts[o % len(parts)], "priority": rng.choice([1, 1, 2, 3])}
            | {"quantity": rng.randint(1, 3 if is_tiny else 7)}
            | {"due_minutes": rng.choice([None, *[SLOT * rng.randint(2, 6 * orders)] * 5])}
            | {"release_minutes": rng.choice([None, None, None, minutes(rng.randint(1, 4))])}
            for o in range(orders)
        ],
    }
    if rng.random() < 0.4:
        tables["transport"] = [
            {"from_machine": a, "to_machine": b, "trip_minutes": minutes(rng.randint(0, 1))}
            for a, b in permutations(machines, 2)
        ]
    if rng.random() < 0.25:
        for part in tables["parts"]:
            part["family"] = rng.choice(FAMILIES[:2])
        tables["changeovers"] = [
            {"from_family": before, "to_family": FAMILIES[0], "setup_minutes": minutes(slots)}
            for before, slots in zip(FAMILIES, (0, 3), strict=False)
        ]
    if rng.random() < 0.2:
        tables["orders"][-1]["after"] = [
            row["order_id"] for row in tables["orders"][: rng.randint(1, 2)][: orders - 1]
        ]
    if rng.random() < 0.15:
        tables["machines"][-1]["outside"] = True
    add_resources(tables, rng)
    if rng.random() < 0.7:
        _add_shifts(tables, rng, minutes, days=30 if is_tiny else 150 * orders)
    return tables


def _routings(rng, part, machines, minutes, is_tiny):
    has_yields, has_batches, has_waits = (rng.random() < 0.2 for _ in range(3))
    for routing in rng.choice([[None]] * 5 + [["A", "B"]]):
        for step in range(10, 10 * rng.randint(1, 2 if is_tiny else 4) + 1, 10):
            share = rng.choice([None, 0.8]) if has_yields else None
            for machine in rng.sample(machines, rng.choice([1, 1, 2])):
                yield {"part": part, "routing": routing, "step": step, "machine": machine} | {
                    "process_minutes": minutes(rng.choice([1, 1, 2] if is_tiny else [0, 1, 1, 1, 1, 2, 2])),
                    "setup_minutes": minutes(rng.choice([0, 1, 1, 2])),
                    "yield": share if is_tiny or rng.random() < 0.8 else None,
                    "batch_size": rng.choice([None, 2, 3]) if has_batches else None,
                    "wait_minutes": minutes(rng.randint(0, 3)) if has_waits else None,
                }


def add_resources(tables, rng):
    """Change a shop's tables in place. Each addition comes by chance, so that they mix."""
    additions = [(_add_people, 0.8), (_add_tools, 0.4), (_add_material, 0.35), (_add_flags, 0.6)]
    for add in [add for add, chance in additions if rng.random() < chance] or [_add_people]:
        add(tables, rng)


def _add_people(tables, rng):
    people = tables["people"] = [
        {"person": f"P{p}", "skills": rng.sample(SKILLS, rng.randint(1, 3))}
        for p in range(1, rng.randint(1, 4) + 1)
    ]
    known = sorted({skill for person in people for skill in person["skills"]})
    for row in tables["routings"]:
        row["setup_skill"], row["run_skill"] = (rng.choice([None, *known, *known]) for _ in range(2))
        row["attention"] = rng.choice([None, None, 0.5, 0.5, 1 / 3, 0.7])
    tables["routings"][0]["setup_skill"] = known[0]
    if rng.random() < 0.12:
        tables["absences"] = [{"person": rng.choice(people)["person"], "kind": "absence", "name": "gone"}]


def _add_tools(tables, rng):
    tables["tools"] = [{"tool": tool, "count": rng.choice([1, 1, 1, 1, 2, 2, 3, 0])} for tool in TOOLS]
    for row in tables["routings"]:
        row["tools"] = rng.choices(TOOLS, [3, 1], k=rng.choice([0, 0, 0, 1, 1, 1, 1, 2]))


def _add_material(tables, rng):
    tables["materials"] = [
        {"part": part, "step": rng.choice([None, 10, 20]), "material": material}
        | {"quantity": rng.choice([1, 1, 0.1, 1 / 3, 2])}
        for part in sorted({row["part"] for row in tables["orders"]})
        for material in rng.sample(MATERIALS, rng.choice([0, 1, 1, 2]))
    ]
    pieces = sum(row["quantity"] for row in tables["orders"])
    tables["supplies"] = [
        {"material": material, "quantity": rng.choice([1, pieces // 2, pieces, 3 * pieces])}
        for material in MATERIALS
    ]


def _add_flags(tables, rng):
    sending, unbroken = rng.choice([(0.7, 0), (0, 0.4), (0.5, 0.3)])
    for row in tables["routings"]:
        row["send_ahead"] = rng.choice([1, 1, 2, 3]) if rng.random() < sending else None
        row["unbroken"] = rng.random() < unbroken


def _add_shifts(tables, rng, minutes, days):
    def soon():
        start = minutes(rng.randint(0, 16))
        return {"start_at": at(start), "end_at": at(start + minutes(rng.randint(1, 8)))}

    tables["plant_time"] = [
        {"start_minutes": OPEN * day, "start_at": at(DAY * day), "end_at": at(DAY * day + OPEN)}
        for day in range(days)
    ]
    tables["shifts"] = [
        {"calendar": calendar, "start_at": at(DAY * day + start), "end_at": at(DAY * day + end)}
        for calendar, (start, end) in enumerate(CALENDARS)
        for day in range(days)
    ]
    tables["clock"] = [
        {"zone": "UTC", "end_minutes": 5 * OPEN, "known_until": at(DAY * days), "start_at": at(0)}
        | {"end_at": at(4 * DAY + OPEN)}
    ]
    for row in tables["machines"]:
        row["calendar"] = rng.choice([0, 0, 0, None, None, 3])
    if rng.random() < 0.3:
        tables["stops"] = [{"machine": "M1", "kind": "downtime", **soon()}]
    for row in tables.get("people", []):
        row["calendar"] = rng.choice([0, 0, 1, 2, 3, None])
        if rng.random() < 0.25:
            tables.setdefault("absences", []).append({"person": row["person"], "kind": "downtime", **soon()})
    for row in list(tables.get("supplies", [])):
        if rng.random() < 0.7:
            tables["supplies"].append(row | {"quantity": 4 * row["quantity"], "arrives_at": soon()["end_at"]})


def _some_time_later(tables, rng):
    """The shop in the middle of a first timetable. Work is early or late, and people or machines fail."""
    plan = routesel.solve(as_problem(tables), queues=True, generations=0, fallbacks=False, alternatives=0)
    routings = dict(zip(*plan.orders.select(["order_id", "routing"]).to_pydict().values(), strict=True))
    rush = rng.choice([None, None, None, *routings])  # It is new since that timetable.
    rows = [row for row in plan.timetable.to_pylist() if row["order_id"] != rush]
    now = rng.randint(0, int(plan.with_queues.end_minutes * 0.6))
    wall = now // OPEN * DAY + now % OPEN if "shifts" in tables else None
    tables["clock"] = [tables.get("clock", [{}])[0] | {"now_minutes": now, "now_at": at(wall)}]
    if rng.random() < 0.8:
        tables["current"] = [row | {"routing": routings[row["order_id"]]} for row in rows]
        tables["current_people"] = [row for row in plan.people.to_pylist() if row["order_id"] != rush]
    else:
        named = {row["order_id"] for row in rows}
        for order in tables["orders"]:
            order["routing"] = routings[order["order_id"]] if order["order_id"] in named else None

    reached, quantity = (
        now + rng.choice([0, 0, 0, -30, 30]),
        {o["order_id"]: o["quantity"] for o in tables["orders"]},
    )
    tables["progress"] = [
        _progress(rng, row, reached, quantity[row["order_id"]])
        for row in rows
        if row["start_minutes"] < reached
    ]
    if tables.get("materials") and rng.random() < 0.5:
        tables["used_stock"] = [{"material": MATERIALS[0], "order_id": "O1", "step": 10, "quantity": 1}]
    if tables.get("people") and rng.random() < 0.5:
        since = None if wall is None else wall + rng.choice([0, 0, 50])
        until = None if wall is None else rng.choice([None, since + 20, since + 400])
        away = {"person": rng.choice(tables["people"])["person"], "start_at": at(since), "end_at": at(until)}
        tables.setdefault("absences", []).append(away | {"kind": "absence", "name": "sick"})
    if wall is None or rng.random() < 0.7:
        return as_problem(tables)
    failed = rng.choice([row["machine"] for row in tables["machines"] if not row.get("outside")])
    outage = {"machine": failed, "start_at": at(wall), "end_at": at(rng.choice([None, wall + 90, wall + 90]))}
    tables.setdefault("stops", []).append(outage | {"kind": "outage", "name": "broken"})
    return as_problem(tables, down={failed})


def _progress(rng, row, reached, quantity):
    if row["end_minutes"] <= reached:
        counted = rng.choice([None] * 9 + [quantity - 1])
        return row | {
            "state": "done",
            "quantity_counted": counted,
            "quantity_scrapped": rng.choice([0] * 7 + [1]),
        }
    share = (reached - row["start_minutes"]) / (row["end_minutes"] - row["start_minutes"])
    made = rng.choice([0, int(share * quantity), int(share * quantity), rng.randint(0, quantity)])
    state = rng.choice(["running"] * 5 + ["interrupted"])
    return row | {"state": state if made + 1 < quantity else "running", "quantity_done": made}
