"""The health check, against a server whose certificate no public CA has signed."""

import ssl
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from prefect.settings import temporary_settings

from flows.orchestration.probe import Probe


def write_certificate(path):
    """It signs itself, and its key is in the same file."""
    key, name, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=plant"),
        datetime.now(UTC),
    )
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return str(path)


class Front(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(502 if self.path.startswith("/dead") else 200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def front(tmp_path):
    certificate, context = write_certificate(tmp_path / "plant.pem"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    with HTTPServer(("127.0.0.1", 0), Front) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"https://127.0.0.1:{server.server_port}", certificate
        server.shutdown()


def test_the_probe_trusts_what_prefect_is_set_to_trust(front):
    address, certificate = front

    def answers(path="/api", **settings):
        with temporary_settings({f"api.{name}": value for name, value in settings.items()}):
            probe = Probe(address + path)
        return probe.is_healthy(), probe.is_open_to_all()

    assert answers(ssl_cert_file=certificate) == answers(tls_insecure_skip_verify=True) == (True, True)
    assert answers() == answers(ssl_cert_file=None) == (False, False)
    assert answers("/dead", ssl_cert_file=certificate) == (False, False)
