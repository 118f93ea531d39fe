"""Record what this checkout offers, as the release to hold: `python -m tests.promises.record [FILE...]`."""

import sys
import tempfile
from pathlib import Path

import tests.conftest  # noqa: F401 (shuts out the developer's own settings and Prefect server)
from tests.promises import (
    command_line,
    entry_points,
    http_routes,
    python_names,
    seeded_plans,
    settings,
    sql_views,
)
from tests.promises.recording import FOLDER, broken_promises, load, save
from tests.shortcuts import flows_as_functions, searches_by_generations
from tests.stores import new_database, start_postgres


def views():
    with tempfile.TemporaryDirectory() as folder, start_postgres() as server:
        locations = f"{folder}/plans.db", new_database(server)
        return {sql_views.database_of(location): sql_views.describe(location) for location in locations}


def answers():
    with tempfile.TemporaryDirectory() as folder, flows_as_functions(), searches_by_generations():
        demo, plant = Path(folder, "demo"), Path(folder, "plant")
        return {
            "commands": command_line.describe_answers(demo),
            "HTTP": http_routes.describe_answers(demo / "plans.db"),
            "commands with queues": command_line.describe_answers_with_queues(plant),
            "HTTP with queues": http_routes.describe_answers_with_queues(plant),
        }


RECORDINGS = {
    "answers.json": answers,
    "entry_points.json": entry_points.describe,
    "flags.json": command_line.describe_flags,
    "http.json": http_routes.describe_routes,
    "plans.json.gz": seeded_plans.describe,
    "python.json": python_names.describe,
    "settings.json": settings.describe,
    "views.json": views,
}

if __name__ == "__main__":
    for name in sorted(sys.argv[1:] or RECORDINGS):
        before = load(name) if (FOLDER / name).exists() else {}
        save(name, RECORDINGS[name]())
        for line in broken_promises(before, load(name), name):
            print(line)
