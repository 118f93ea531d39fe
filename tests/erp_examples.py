"""The rows of examples/odoo and examples/erpnext, in databases with those systems' column types.

Odoo's are those of version 17. Both follow from the systems' public models, and not from a real site.
"""

import csv
import tomllib
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from connectors import clock
from connectors.sources.api import read_period
from connectors.sources.erp import recognise_erp
from connectors.sources.settings import SourceSettings
from routesel.replan.progress import where
from tests.plants import values
from tests.stores import query

EXAMPLES = Path(__file__).parents[1] / "examples"

# A Float with digits is numeric, and one without is double precision. A translated text is jsonb.
_ODOO = {
    "varchar": "name default_code state type priority origin reservation_state working_state tz dayofweek "
    "day_period week_type display_type time_type",
    "boolean": "active",
    "numeric": "factor product_qty qty_producing qty_produced qty_reported_from_previous_wo "
    "duration_expected",
    "double precision": "time_efficiency default_capacity capacity time_start time_stop time_cycle_manual "
    "hour_from hour_to",
    "timestamp": "date_start date_finished date_deadline date_from date_to",
    "jsonb": "product_template.name uom_uom.name",
    "date": "resource_calendar_attendance.date_from resource_calendar_attendance.date_to",
}
_ERPNEXT = {
    "decimal(21,9) NOT NULL DEFAULT 0": "qty produced_qty quantity time_in_mins batch_size completed_qty "
    "process_loss_qty total_completed_qty",
    "int NOT NULL DEFAULT 0": "idx production_capacity tabBOM_Operation.batch_size",
    "tinyint NOT NULL DEFAULT 0": "docstatus disabled enabled weekly_off is_active is_default "
    "with_operations fixed_time is_corrective_job_card create_job_card_based_on_batch_size",
    "datetime(6)": "modified planned_start_date actual_start_time actual_end_time from_time to_time",
    "date": "expected_delivery_date holiday_date from_date to_date",
    "time(6)": "start_time end_time",
    "text": "value",
}

_TO_18 = "ALTER TABLE mrp_workorder ADD sequence integer DEFAULT 100;"
_TO_19 = f"""{_TO_18}
ALTER TABLE uom_uom ADD relative_factor numeric;
UPDATE uom_uom SET factor = round(1 / factor), relative_factor = round(1 / factor);
ALTER TABLE mrp_workcenter DROP default_capacity;
ALTER TABLE mrp_workcenter_capacity ADD product_uom_id integer DEFAULT 1;
INSERT INTO mrp_workcenter_capacity VALUES (2, 4, NULL, 10, 15, 0, 1),
    (3, 2, NULL, 1, 20, 10, 1), (4, 5, NULL, 1, 0, 0, 1);
UPDATE mrp_bom SET product_qty = 1;
UPDATE mrp_production SET product_qty = 12, product_uom_id = 1 WHERE product_uom_id = 2;
UPDATE mrp_workorder SET state = 'blocked' WHERE state IN ('pending', 'waiting');
ALTER TABLE resource_calendar_attendance DROP date_from, DROP date_to, DROP resource_id;
"""
ODOO_VERSIONS = {
    "16": """
ALTER TABLE mrp_production ADD date_planned_start timestamp;
UPDATE mrp_production SET date_planned_start = date_start, date_start = NULL;
UPDATE mrp_workcenter_capacity SET time_start = 15;
DELETE FROM resource_calendar_attendance WHERE day_period = 'lunch';
""",
    "17": "SELECT 1",
    "18": _TO_18,
    "19": _TO_19,
    "after 19": f"""{_TO_19}
ALTER TABLE mrp_production RENAME product_uom_id TO uom_id;
ALTER TABLE mrp_bom RENAME product_uom_id TO uom_id;
ALTER TABLE mrp_workcenter_capacity RENAME product_uom_id TO uom_id;
ALTER TABLE resource_calendar DROP tz;
DELETE FROM resource_calendar_attendance WHERE day_period = 'lunch';
ALTER TABLE resource_calendar_attendance DROP week_type, ADD date date;
ALTER TABLE resource_calendar_leaves RENAME time_type TO count_as;
UPDATE resource_calendar_leaves
    SET count_as = CASE count_as WHEN 'leave' THEN 'absence' ELSE 'working_time' END;
""",
}
"""What turns the tables of Odoo 17 into the same plant in another version."""


def fill(url, erp):
    """Create and fill the example's tables."""
    is_mysql, statements = not url.startswith("postgres"), []
    kinds, usual = (_ODOO, "integer") if erp == "odoo" else (_ERPNEXT, "varchar(140)")
    types = {name: kind for kind, names in kinds.items() for name in names.split()}
    for path in (EXAMPLES / erp / "export").iterdir():
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        own = path.stem.replace(" ", "_")
        columns = ", ".join(f"{x} {types.get(f'{own}.{x}') or types.get(x, usual)}" for x in header)
        table = f"`{path.stem}`" if is_mysql else f'"{path.stem}"'
        if is_mysql:
            statements.append(f"CREATE TABLE {table} ({columns}) COLLATE utf8mb4_unicode_ci")
        else:
            columns = columns.replace("tinyint", "smallint").replace("datetime", "timestamp")
            statements.append(f"CREATE TABLE {table} ({columns})")
        values = ", ".join(f"({', '.join(map(_literal, row))})" for row in rows)
        statements.append(f"INSERT INTO {table} VALUES {values}")
    query(url, ";".join(statements))
    return url


def _literal(cell):
    return "NULL" if cell in ("", "\\N") else "'" + cell.replace("'", "''") + "'"


MONDAY = datetime(2026, 3, 2, 9, tzinfo=ZoneInfo("Europe/Berlin"))
"""The moment that the examples' rows are of."""


def mapped(place):
    """The settings that read a folder or a URL, and the notes on them."""
    found = recognise_erp(SourceSettings.model_validate(place))
    own = {"path": str(place), "time_zone": found.time_zone, "defer_faulty_orders": True}
    return SourceSettings.model_validate(own | tomllib.loads(found.tables_toml)["source"]), found.notes


def read(place):
    """The problem and the calendar of the examples' week."""
    with clock.set_to(MONDAY):
        return read_period(mapped(place)[0], "2026-W10")


def routing(problem, order_id):
    """Each row's step, machine, process and setup time, and batch size where that is over 1."""
    rows = where(problem.routings, part=where(problem.orders, order_id=order_id)["part"][0].as_py())
    columns = values(rows, "step", "machine", "process_minutes", "setup_minutes", "batch_size")
    return [(*row[:2], round(row[2], 6), row[3], *[row[4]] * ((row[4] or 1) > 1)) for row in columns]


def local(instant):
    return instant and f"{instant.astimezone(MONDAY.tzinfo):%a %H:%M}"


def hours(calendar, machine, day):
    """How long a machine works on a day, counted from the examples' Monday."""
    start = MONDAY.replace(hour=0) + timedelta(days=day)
    return calendar.working_minutes(machine, start, start + timedelta(days=1)) / 60
