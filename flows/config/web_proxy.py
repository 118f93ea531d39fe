"""Keep Prefect's traffic away from a plant's web proxy where that cannot carry it."""

import os
from contextlib import suppress
from urllib.parse import urlsplit

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_SCHEMES = ("http", "https", "all", "ws", "wss", "socks")


def bypass_web_proxy(prefect_url: str | None) -> None:
    """Add to NO_PROXY, for this process and its children, if any proxy is set.

    A proxy cannot reach this computer's loopback. And Prefect's events travel by WebSocket, which takes
    HTTPS_PROXY even to an http:// server that all other requests reach directly.
    """
    proxies = {scheme for scheme in _SCHEMES if _variable(f"{scheme}_proxy")}
    listed = _variable("no_proxy").replace(",", " ").split()
    if not proxies or listed == ["*"]:
        return
    direct = list(_LOOPBACK)
    with suppress(ValueError):  # Prefect reports an address that is none.
        server = urlsplit(prefect_url or "")
        if server.scheme == "http" and server.hostname and not proxies & {"http", "all"}:
            direct.append(f"{server.hostname}:{server.port or 80}")
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys([*listed, *direct]))


def _variable(name: str) -> str:
    return os.environ.get(name) or os.environ.get(name.upper(), "")
