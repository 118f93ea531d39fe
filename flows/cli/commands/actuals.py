"""routesel actuals"""

from connectors.store import Client, Store
from flows.cli import flags
from flows.cli.console import note, print_json
from flows.cli.print_actuals import print_actuals
from flows.cli.print_learned_times import print_learned_times
from flows.config.settings import load_settings
from flows.periods.learned_times import measured_times
from routesel.text import count

_MOST_ROWS = 20


def actuals(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Compare what was reported to end in a period with the plan: orders on time, steps, and real times."""
    settings = load_settings(config, store=store, period=period)
    with Client(settings.need_store()) as client:
        found = client.actuals(settings.period)
    with Store(settings.need_store()) as stored:
        times = measured_times(stored)
    if found.unhandled_events:
        note(f"These figures do not yet reflect {count(found.unhandled_events, 'reported event')}.", "yellow")
    if json:
        print_json(found.model_dump(mode="json") | {"process_times": times and times.as_json()})
    else:
        print_actuals(found, None if everything else _MOST_ROWS)
        if times:
            print_learned_times(times, settings.learn_times, None if everything else _MOST_ROWS)
