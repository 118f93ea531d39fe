"""routesel api"""

from connectors import clock
from connectors.store import Client
from flows.cli import flags
from flows.cli.console import note
from flows.config.settings import load_settings


def api(
    *,
    store: flags.Store = None,
    host: str | None = None,
    port: int | None = None,
    config: flags.Config = None,
) -> None:
    """Serve a store, read-only: the HTTP API and the planner's page. It needs no source and no Prefect.

    Parameters
    ----------
    host
        The address to listen on. Default: 127.0.0.1. Any but loopback needs ROUTESEL_TOKEN, as does a proxy.
    port
        Default: 8000. 0 takes any free one.
    """
    from connectors.api import create_app, run_service

    settings = load_settings(config, store=store, host=host, port=port)
    with Client(settings.need_store()) as client:
        client.periods()  # A mistyped store is refused now, not at each request.
    with clock.set_to(clock.now() if clock.is_set() else None, running=True):
        run_service(
            create_app(
                settings.need_store(),
                **settings.tokens(),
                period=settings.period,
                public_url=settings.public_url,
                read_token_names=settings.read_token_names,
                trust_proxy=settings.trust_proxy,
            ),
            host=settings.host,
            port=settings.port,
            on_ready=lambda url: note(f"Serving {client.name}, read-only, at {url}\nCtrl-C stops it."),
        )
