"""One order's route over HTTP, against a bare FastAPI route: `python -m benchmarks.http_lookup`.

The stores and the method are those of `benchmarks.lookup`. Each service is a process of its own on
loopback, and one client asks over one connection. The peer has no token, no ETag and no typed answer.
"""

import argparse
import http.client
import json
import multiprocessing
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from fastapi import FastAPI

from benchmarks.lookup import PEER, compare
from benchmarks.stores import Peer
from connectors.api import create_app, run_service

TOKEN = "benchmark"
SPAWN = multiprocessing.get_context("spawn")


def bare_app(location: str) -> FastAPI:
    app, peer = FastAPI(), Peer(location)
    app.state.has_token = False

    @app.get("/periods/{period}/orders/{order_id}")
    async def get_order(period: str, order_id: str) -> tuple[list, list]:
        return peer.order(order_id)

    return app


def serve(kind: str, location: str, ready: multiprocessing.Queue) -> None:
    app = bare_app(location) if kind == PEER else create_app(location, token=TOKEN)
    run_service(app, port=0, on_ready=ready.put)


@contextmanager
def service(kind: str, location: str, period: str) -> Iterator[Callable[[str], object]]:
    """Start a service, and give the function that looks up an order in it."""
    ready = SPAWN.Queue()
    process = SPAWN.Process(target=serve, args=(kind, location, ready))
    process.start()
    try:
        with closing(http.client.HTTPConnection(urlsplit(ready.get(timeout=60)).netloc)) as connection:

            def look_up(order_id: str) -> object:
                headers = {"Authorization": f"Bearer {TOKEN}"}
                connection.request("GET", f"/periods/{period}/orders/{order_id}", headers=headers)
                answer = connection.getresponse()
                assert answer.status == 200, answer.read()
                return json.load(answer)

            yield look_up
    finally:
        process.terminate()
        process.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=100_000)
    parser.add_argument("--versions", type=int, default=10, help="2 or more")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        stores = {PEER: f"{folder}/peer.db", "routesel": f"{folder}/plans.db"}
        compare(stores, service, options.orders, options.versions, f"FastAPI on {PEER}")


if __name__ == "__main__":
    main()
