"""What a script can use: commands and flags, and the exit code and JSON keys of each command."""

import io
import json
import shlex
from contextlib import chdir, redirect_stdout
from pathlib import Path

import duckdb

import connectors
from flows.cli import main
from flows.cli.app import build_app
from tests.promises import dated_plant
from tests.promises.json_shapes import shape_of_value
from tests.promises.recording import as_set

# Run in this order in the demo's folder. The changed examples give late orders, faults and bottlenecks.
COMMANDS = [
    "check --json",
    "check faulty --json",
    "solve --json",
    "solve crowded --json",
    "solve hurried --json",
    "solve hurried --allow-late --json",
    "solve hurried --require-all",
    "solve --period P9",
    "solve --no-such-flag",
    "plan hurried --store late.db --allow-late --json",
    "plan example2 --store two.db --period N5 --period N10 --generations 1 --workers 1 --json",
    "routes --json",
    "routes --store late.db --json",
    "routes --store missing.db",
    "routes --order O3 --json",
    "routes --machine G2-M3 --json",
    "contingency --generations 1 --workers 1 --json",
    "contingency --stored --json",
    "contingency --machine G2-M1 --json",
    "breakdown G2-M1 --dry-run --json",
    "breakdown G2-M1 --event-id e-1 --json",
    "diff --json",
    "repaired G2-M1 --json",
    "diff --from 3 --to 4 --json",
    "history --json",
    "report --out page.html --json",
    "export --version 3 --out plan.duckdb --json",
    "store copy --to copy.db --json",
    "store prune --store copy.db --keep 1 --json",
    "init new-plant",
    "--version",
    "init from-export --from example2",
    "solve --queues --generations 1 --json",
]

# Run in this order in the folder of `dated_plant`. {tuesday} and the like are the days of its first week.
COMMANDS_WITH_QUEUES = [
    "check --period W1 --json",
    "solve --period W1 --objective finish --due-buffer 30 --json",
    "plan --period W1 --json",
    "plan --period W2 --json",
    "routes --period W1 --json",
    "routes --period W1 --order A --json",
    "routes --period W1 --machine Mill-1 --json",
    "promise --period W1 --part Shaft --quantity 5 --json",
    "promise --period W1 --part Shaft --quantity 5 --release {tuesday} --due {friday} --json",
    "promise --period W1 --part Shaft --quantity 20 --due '{monday} 11:00' --json",
    "promise --period W1 --part Shaft --quantity 5 --release 60 --due 2000 --json",
    "promise --period W1 --part Bed --quantity 1 --json",
    "promise --period W1 --part Nothing --quantity 1",
    "what-if --period W1 --json",
    "what-if --period W1 --outage Lathes --at '{monday} 08:00' --minutes 600 --json",
    "what-if --period W1 --extra-shift Lathe-1 --at '{monday} 16:00' --until '{monday} 22:00' --json",
    "what-if --period W1 --extra-machine Lathe-1 --rush-order Shaft --quantity 2 --due {tuesday} --json",
    "contingency --period W1 --workers 1 --json",
    "contingency --period W1 --machine Lathe-1 --json",
    "pin A 20 Mill-2 --period W1 --dry-run --json",
    "pin A 20 Mill-2 --period W1 --event-id p-1 --json",
    "pin A 20 Lathe-1 --period W1",
    "priority B 5 --period W1 --event-id p-2 --json",
    "breakdown Lathe-1 --period W1 --at '{monday} 09:00' --until '{tuesday} 12:00' --event-id p-3 --json",
    "diff --period W1 --json",
    "pin A 20 --undo --period W1 --json",
    "priority B --undo --period W1 --json",
    "replan --period W1 --dry-run --json",
    "replan --period W1 --late-cost 5 --freeze-minutes 60 --json",
    "history --period W1 --json",
    "export --period W1 --out plan.duckdb --json",
]


def describe_flags():
    return dict(_commands(build_app(), "routesel"))


def _commands(app, name):
    if app.default_command:
        yield name, _arguments(app)
    for word in app:
        if not word.startswith("-"):
            yield from _commands(app[word], f"{name} {word}")


def _arguments(command):
    arguments = [argument for argument in command.assemble_argument_collection() if argument.show]
    facts = []
    for argument in arguments:
        values, _ = argument.token_count()
        facts += [f"{flag} takes {'a' if values else 'no'} value" for flag in argument.names]
        facts += [f"{argument.name} may be {choice}" for choice in argument.get_choices() or ()]
        if argument.index is not None:
            facts.append(f"{argument.name} may stand bare at position {argument.index}")
        if isinstance(default := argument.field_info.default, str | int | float | Path):
            facts.append(f"{argument.name} is {default} by default")
    return {"flags": as_set(facts), "required": sorted(each.name for each in arguments if each.required)}


def describe_answers(folder):
    """Run every command, which leaves a store `plans.db` in the folder."""
    answers = {"demo": _answer(["demo", "--folder", str(folder), "--json"])}
    config = folder / "routesel.toml"  # These commands are for a plant without queues.
    config.write_text(config.read_text().partition("[solver]")[0] + "queues = false\n")
    with chdir(folder):
        connectors.write_example("example2", "example2")
        _write_changed_example("hurried", "orders.csv", "1100", "100")
        _write_changed_example("faulty", "orders.csv", "1100", "soon")
        _write_changed_example("crowded", "availability.csv", "G3-M5,1200", "G3-M5,500")
        answers |= {command: _answer(shlex.split(command)) for command in COMMANDS}
        answers["columns of an export"] = _columns("plan.duckdb")
    return answers


def describe_answers_with_queues(folder):
    """The same for a plant with dates, shifts and queues, which is written to the folder."""
    days = dated_plant.write(folder)
    with chdir(folder):
        answers = {command: _answer(shlex.split(command.format(**days))) for command in COMMANDS_WITH_QUEUES}
        return answers | {"columns of an export": _columns("plan.duckdb")}


def _columns(path):
    with duckdb.connect(path, read_only=True) as export:
        columns = export.sql("SELECT table_name, column_name, data_type FROM information_schema.columns")
        return as_set(f"{table}.{column}: {kind}" for table, column, kind in columns.fetchall())


def _write_changed_example(folder, file, old, new):
    table = connectors.write_example("example1", folder) / file
    table.write_text(table.read_text().replace(old, new))


def _answer(arguments):
    with redirect_stdout(io.StringIO()) as printed:
        answer = {"exit code": main(arguments)}
    if "--json" in arguments and printed.getvalue():
        answer["JSON"] = shape_of_value(json.loads(printed.getvalue()))
    return answer
