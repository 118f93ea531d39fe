"""routesel report"""

from pathlib import Path

from connectors.page import write_report
from flows.cli import flags
from flows.cli.console import print_json, printable, say
from flows.config.settings import load_settings
from flows.periods.default import period_in_store


def report(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    out: Path = Path("report.html"),
    version: flags.Version = None,
    names: flags.Names = None,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Write the planner's page as one HTML file that needs no server and no network.

    Parameters
    ----------
    out
        The file to write, or to replace.
    """
    settings = load_settings(config, store=store, period=period, export_names=names)
    period = period_in_store(settings)
    version = write_report(
        settings.need_store(),
        period,
        out,
        version,
        public_url=settings.service_url(),
        names=settings.export_names,
    )
    if json:
        print_json({"period": period, "version": version, "path": str(out)})
    else:
        say(printable(f"Wrote version {version} of period {period} to {out}. Open it in a browser."))
