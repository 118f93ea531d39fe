"""What a plant can set, in routesel.toml and in ROUTESEL_* variables."""

import json
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from pydantic import SecretStr

from flows.config.settings import Settings, load_settings
from routesel import InputError
from tests.promises.json_shapes import shape_of_schema

# For each setting, a value that is not its default.
SAMPLES = {
    "source": "/plant/shop.xlsx",
    "store": "/plant/plans.db",
    "period": "007",
    "replan_time_limit": 1.5,
    "lead_minutes": 30,
    "sweep_seconds": 2.5,
    "plant": "north",
    "prefect_port": 4300,
    "notify": "slack-webhook/planners",
    "export_to": "/plant/{period}-v{version}",
    "export_format": "csv",
    "contingency": True,
    "contingency_time_limit": 2.5,
    "workers": 3,
    "dask_address": "tcp://127.0.0.1:8786",
    "host": "localhost",
    "port": 8100,
    "token": "a token for the tests",
    "read_token": "a token for readers",
    "carry_over": True,
    "watch_source": True,
    "solver.method": "paper-ga",
    "solver.time_limit": 2.5,
    "solver.generations": 7,
    "solver.seed": 7,
    "solver.alternatives": 7,
    "solver.tolerance": 0.5,
    "solver.fallbacks": False,
    "solver.allow_late": True,
    "solver.require_all": True,
    "solver.change_penalty": 7,
    "solver.linearisation": "paper",
    "solver.population": 8,
    "solver.crossover_rate": 0.5,
    "solver.mutation_rate": 0.5,
    "solver.threads": 3,
    "solver.queues": True,
    "solver.objective": "finish",
    "solver.due_buffer": 7,
    "solver.late_cost": 7,
    "solver.freeze_minutes": 7,
    "source.path": "/plant/shop.duckdb",
    "source.time_zone": "Asia/Seoul",
    "source.decimal": ",",
    "source.date_order": "dmy",
    "source.default_trip_minutes": 7,
    "source.encoding": "cp949",
    "source.delimiter": ";",
    "source.lock_wait_seconds": 7,
    "source.tables.orders.path": "/plant/orders.csv",
    "source.tables.orders.name": "Jobs",
    "source.tables.orders.sql": "SELECT * FROM jobs",
    "source.tables.orders.decimal": ",",
    "source.tables.orders.date_order": "mdy",
    "source.tables.orders.encoding": "cp1252",
    "source.tables.orders.delimiter": "|",
    "source.tables.orders.columns.order_id": "Job",
    "source.tables.orders.units.due_minutes": "hours",
    "source.tables.routings.units.process_minutes": "pieces/hour",
    "source.tables.routings.units.setup_minutes.column": "Unit",
}


def describe():
    """Every setting's type and default, and the value that arrives by each way of setting it."""
    variables, lines = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "routesel.toml"
        for key, sample in SAMPLES.items():
            line = f"{key} = {json.dumps(sample)}"
            file.write_text(line)
            lines[line] = _loaded(key, {"ROUTESEL_CONFIG": str(file)})
            text = sample if isinstance(sample, str) else json.dumps(sample)
            for spelling in dict.fromkeys([key, key.removeprefix("solver.")]):
                variable = "ROUTESEL_" + spelling.upper().replace(".", "__")
                variables[variable] = _loaded(key, {"ROUTESEL_CONFIG": os.devnull, variable: text})
    whole_table = {"ROUTESEL_CONFIG": os.devnull, "ROUTESEL_SOLVER": '{"seed": 7}'}
    variables["ROUTESEL_SOLVER"] = _loaded("solver.seed", whole_table)
    return {"settings": shape_of_schema(Settings.model_json_schema()), "file": lines, "variables": variables}


def _loaded(key, variables):
    try:
        with patch.dict(os.environ, variables):
            value = load_settings().model_dump()
    except InputError as error:
        return f"refused: {error}"
    for name in ("source.path" if key == "source" else key).split("."):
        value = (value or {}).get(name)
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    return str(value) if isinstance(value, Path) else value
