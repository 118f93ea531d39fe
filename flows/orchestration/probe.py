"""Ask a Prefect server how it is. Prefect's own client would retry a dead one for many minutes."""

import ssl
from contextlib import suppress

import httpx
from prefect.settings import get_current_settings

HUNG_SECONDS = 120


class Probe:
    """It trusts the certificates that Prefect's client trusts, and sends no auth string."""

    def __init__(self, url: str) -> None:
        settings = get_current_settings()
        self._url, self._headers = url.rstrip("/"), settings.client.custom_headers
        self.address = str(httpx.URL(self._url).copy_with(userinfo=b""))
        self._verify: ssl.SSLContext | bool = False
        # Made once, since loading certificates costs more than all else that an idle service does.
        if url.startswith("https") and not settings.api.tls_insecure_skip_verify:
            own = settings.api.ssl_cert_file
            self._verify = ssl.create_default_context(cafile=own) if own else _certifi_roots()

    def is_healthy(self) -> bool:
        answer = self._get(f"{self._url}/health", self._headers)
        return answer is not None and not answer.is_server_error

    def is_open_to_all(self) -> bool:
        """Whether the server answers those who give no auth string, key or header."""
        answer = self._get(f"{self.address}/admin/version", {})
        return answer is not None and answer.is_success

    def _get(self, url: str, headers: dict[str, str]) -> httpx.Response | None:
        with suppress(httpx.HTTPError):
            return httpx.get(url, headers=headers, timeout=HUNG_SECONDS, verify=self._verify)
        return None


def _certifi_roots() -> ssl.SSLContext:
    """Without SSL_CERT_DIR, which Prefect does not read either."""
    return httpx.create_ssl_context(trust_env=False)
