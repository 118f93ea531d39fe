"""The PyJobShop example, run as a user runs it."""

import subprocess
import sys
from pathlib import Path

import routesel
from connectors.store import Store

PROGRAM = Path(__file__).parents[2] / "examples/sequence.py"


def test_fallbacks_shorten_the_queue_within_availability(tmp_path):
    """Three lots are sawn in no time, then turned: 100 minutes on A, or 110 and two trips of 5 on B.

    All are due at 150, and routesel puts all on A, where they end at 100, 200 and 300. B has time for one
    lot, which would end at 120, so the best is one order late by 50.
    """
    times = {"saw": 1000, "A": 1000, "B": 115}
    problem = routesel.build_problem(
        "P1",
        machines=[{"machine": machine, "machine_group": "G", "table_size": None} for machine in times],
        availability=[{"period": "P1", "machine": m, "available_minutes": time} for m, time in times.items()],
        parts=[{"part": "shaft", "size": 1, "trip_quantity": 5}],
        routings=[
            {
                "part": "shaft",
                "step": step,
                "machine": machine,
                "process_minutes": each,
                "setup_minutes": setup,
            }
            for step, machine, each, setup in [(10, "saw", 0, 0), (20, "A", 9, 10), (20, "B", 10, 10)]
        ],
        transport=[
            {"from_machine": "saw", "to_machine": to, "trip_minutes": t} for to, t in [("A", 0), ("B", 5)]
        ],
        orders=[
            {"period": "P1", "order_id": order, "part": "shaft", "quantity": 10, "due_minutes": 150}
            for order in ("O1", "O2", "$O^$")
        ],
    )
    settings = routesel.SolverSettings(generations=5)
    with Store(tmp_path / "plans.db") as store:
        store.publish(problem, routesel.solve(problem, settings), settings)

    command = [sys.executable, PROGRAM, "plans.db", "P1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert [line for line in lines if not line.startswith(" ")] == [
        "P1, version 1: 0 of 3 orders are late before queueing",
        "Chosen routes: 2 late, by 200 minutes in all",
        "With fallbacks: 1 late, by 50 minutes in all",
        "Fallbacks change late orders by -1 and late minutes by -150. Wrote gantt.png",
    ]
    assert sorted(int(line.split()[1]) for line in lines if line.startswith(" ")) == [50, 50, 150]
    assert (tmp_path / "gantt.png").read_bytes().startswith(b"\x89PNG")
