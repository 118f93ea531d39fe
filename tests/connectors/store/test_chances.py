"""A plan with a spread comes back whole, by every way of reading it."""

from pyarrow import parquet

from connectors.export import export_version
from tests.stores import query, risky_plan, timed_plan

SAFE_END = "2027-03-03T11:20:00+01:00"


def test_every_reader_gets_the_chances(store, store_location, http, tmp_path):
    store.publish(*timed_plan())
    assert query(store_location, "SELECT * FROM order_chances") == []
    assert not {"chances", "safe_ends", "at_risk"} & store.plan("P1").to_dict().keys()
    problem, plan, settings = risky_plan()
    store.publish(problem, plan, settings)
    stored, service = store.plan("P1"), http(store_location)
    assert stored.orders.equals(plan.orders) and stored.timetable.equals(plan.timetable)

    answer = service.get("/periods/P1/plan").json()
    assert answer["safe_ends"]["A"] == {"end_minutes": 1100, "end": SAFE_END}
    assert answer["at_risk"] == [{"order_id": "A", "chance": 0.625, "threatened_by": "Mill"}]  # B is late.
    risk = {"chance": 0.625, "expected_late_minutes": 30, "safe_end_minutes": 1100}
    risk |= {"safe_end_at": SAFE_END, "threatened_by": "Mill"}
    assert risk.items() <= service.get("/periods/P1/orders/A").json().items()
    viewed = query(store_location, f"SELECT {', '.join(risk)} FROM order_chances WHERE order_id = 'A'")
    assert viewed == [tuple(risk.values())]
    work = service.get("/periods/P1/machines/Mill/work").json()["items"]
    assert [(x["order_id"], x["worth_waiting_minutes"]) for x in work] == [("B", 20), ("A", 0)]
    waits = "SELECT order_id, step FROM current_steps WHERE worth_waiting_minutes = 20"
    assert query(store_location, waits) == [("B", 20)]

    out = tmp_path / "export"
    export_version(store, "P1", out, 2)
    exported = parquet.read_table(out / "order_chances.parquet").to_pylist()[0]
    exported |= {name: value.isoformat() for name, value in exported.items() if name.endswith("_at")}
    assert [tuple(exported.values())] == query(
        store_location, "SELECT * FROM order_chances WHERE chance > 0.5"
    )
    assert parquet.read_table(out / "timetable.parquet")["worth_waiting_minutes"].to_pylist() == [0, 0, 0, 20]
    export_version(store, "P1", out, 1)
    assert not (out / "order_chances.parquet").exists()


def test_a_diff_names_an_order_whose_chance_fell_much(store):
    for chance in (0.95, 0.8, 0.6):
        store.publish(*risky_plan(chance=chance))
    assert [store.diff("P1", None, version).less_likely for version in (2, 3)] == [[], ["A"]]
