"""The service's address, as other computers would use it."""

import ipaddress
import re
import socket
from urllib.parse import quote, urlsplit

from routesel import InputError

_PLAIN_URL = re.compile(r"https?://(\[[0-9a-fA-F:.]+\]|[^\s/?#@\[\]]+)(/[^\s?#@]*)?")


def is_loopback(host: str) -> bool:
    """Whether a name or address always means this computer. Names are not resolved: DNS can change."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def service_url(host: str, port: int) -> str:
    """A service that listens on every address goes by this computer's name."""
    if host in ("", "0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def checked_url(url: str) -> str:
    """It is printed for all to see, so it may have no place for a token."""
    if not _PLAIN_URL.fullmatch(url):
        raise InputError(
            "public_url must be an address such as http://planning:8000, with no password, ? or #."
        )
    return url


def screen_url(service: str, machine: str) -> str:
    return f"{service.rstrip('/')}/floor/{quote(machine, safe='')}"


def loopback_warning(service: str) -> str | None:
    if is_loopback(urlsplit(service).hostname or ""):
        return "A phone cannot open this loopback address. Set host and public_url."
    return None
