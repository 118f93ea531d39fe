"""Requests that come through a reverse proxy: how to tell, and the address that their sender used.

A proxy that speaks HTTP/1.1 and adds no header cannot be told from a program on this computer. Nor can a
tunnel or a forwarded port.
"""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

from connectors.addresses import is_loopback

_ADDED_BY_PROXIES = re.compile(
    r"forwarded|via|x-forwarded-.+|x-original-.+|(x-real|x-client|true-client|cf-connecting)-ip"
)
_PLAIN_ADDRESS = re.compile(r"https?://(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?(/[\w.~%-]+)*", re.ASCII)


def sign_of_proxy(scope: Scope) -> str | None:
    """What shows that a proxy has passed this request on, in words."""
    headers = Headers(scope=scope)
    if name := next(filter(_ADDED_BY_PROXIES.fullmatch, headers), None):
        return f"the header {name.title()}"
    # With its default settings nginx adds no header, and asks in this way. Other programs hardly ever do.
    if scope["http_version"] == "1.0" and headers.get("connection", "").lower() == "close":
        return "HTTP/1.0 with 'Connection: close'"
    return None


def outside_address(scope: Scope, public_url: str | None) -> str | None:
    """The service's address as the sender of this request knows it. None where a proxy hides that."""
    headers = Headers(scope=scope)
    is_proxied = sign_of_proxy(scope) is not None
    if public_url and (is_proxied or headers.get("host", "").lower() == urlsplit(public_url).netloc.lower()):
        return public_url.rstrip("/")
    if not is_proxied:
        return f"{scope['scheme']}://{headers.get('host') or '{}:{}'.format(*scope['server'])}"

    host = forwarded(headers, "host")
    if not host:
        host = headers.get("host", "")
        if is_loopback(host_name(host)):  # The proxy has put the service's own address there.
            return None
    scheme, port = forwarded(headers, "proto").lower() or scope["scheme"], forwarded(headers, "port")
    if port and host == host_name(host) and (scheme, port) not in (("http", "80"), ("https", "443")):
        host = f"{host}:{port}"
    address = f"{scheme}://{host}{forwarded(headers, 'prefix').rstrip('/')}"
    return address if _PLAIN_ADDRESS.fullmatch(address) else None


def forwarded(headers: Headers, name: str) -> str:
    """What the outermost proxy says of a request, in `Forwarded` (RFC 7239) or in `X-Forwarded-NAME`."""
    for pair in headers.get("forwarded", "").partition(",")[0].split(";"):
        key, _, value = pair.strip().partition("=")
        if key.lower() == name:
            return value.strip('"')
    return headers.get(f"x-forwarded-{name}", "").partition(",")[0].strip()


def host_name(host: str) -> str:
    """A `Host` header without its port."""
    name, _, port = host.rpartition(":")
    return name if port.isdigit() else host
