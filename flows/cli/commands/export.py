"""routesel export"""

from pathlib import Path

from connectors.export import Format, export_version
from connectors.store import Client
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import load_settings
from flows.periods.default import period_in_store
from routesel import InputError


def export(
    *,
    out: Path | None = None,
    format: Format | None = None,
    store: flags.Store = None,
    period: flags.Period = None,
    version: flags.Version = None,
    names: flags.Names = None,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Write a stored version as Parquet, DuckDB, CSV or xlsx, whole or not at all.

    Parameters
    ----------
    out
        A .duckdb or .xlsx file, or a folder, for every table; a .parquet or .csv file for the routes alone.
        {period} and {version} are filled in. Default: the export_to setting.
    format
        The format, where the name does not tell it. Default for a folder: parquet.
    """
    settings = load_settings(config, store=store, period=period, export_names=names)
    if out is None:
        out, format = settings.export_to, format or settings.export_format
    if out is None:
        raise InputError('Say where to write: pass --out, or put export_to = "..." in routesel.toml.')
    name = period_in_store(settings)
    done = export_version(settings.need_store(), name, out, version, format, names=settings.export_names)
    if version is None:
        with Client(settings.need_store()) as client:
            warn_if_behind(client, name)
    if json:
        print_json({"period": name, **done._asdict(), "path": str(done.path)})
        return
    say(printable(f"Wrote version {done.version} of period {name} to {done.path} as {done.format}.") + "\n")
    table("", ["Table", ">Rows"], ((title, f"{rows:,}") for title, rows in done.rows.items()))
