import shutil
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from asn1crypto import keys, tsp
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID
from pyhanko.sign.timestamps import DummyTimeStamper

from calbench.reports.signing.issuing import issue
from calbench.reports.signing.keys import read_key, write_test_key
from calbench.reports.signing.trust import as_asn1
from calbench.results import ledger
from tests.calbench.reports.signing.material import PASSWORD, certified, small_run


@pytest.fixture(autouse=True)
def own_ledger(tmp_path, monkeypatch):
    path = tmp_path / "data" / "numbers.jsonl"
    monkeypatch.setattr(ledger, "default_ledger", lambda: path)
    return path


@pytest.fixture(autouse=True)
def contacted(monkeypatch):
    """Every host that a test looks up. Any but the loopback's fails it."""
    hosts, look_up = [], socket.getaddrinfo

    def guarded(host, *rest, **options):
        hosts.append(host)
        if host != "127.0.0.1":
            raise OSError("not in a test")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    yield hosts
    assert set(hosts) <= {"127.0.0.1"}


@pytest.fixture(scope="session")
def key_file(tmp_path_factory):
    return write_test_key(tmp_path_factory.mktemp("key") / "test.p12", PASSWORD, "Test Signer")[0]


@pytest.fixture(scope="session")
def key(key_file):
    return read_key(key_file, PASSWORD)


@pytest.fixture(scope="session")
def issued(tmp_path_factory, key):
    """The report of a run that no test may change."""
    folder = tmp_path_factory.mktemp("issued")
    return issue(small_run(folder), key, "A. Reviewer", ledger=folder / "numbers.jsonl", new_ledger=True)


@pytest.fixture
def issued_run(issued, tmp_path, own_ledger):
    """A copy of that run, with its job and its ledger."""
    source = issued.files[0].parents[2]
    shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    own_ledger.parent.mkdir()
    shutil.copy(source / "numbers.jsonl", own_ledger)
    return tmp_path / "run"


@pytest.fixture(scope="session")
def rsa_key():
    return rsa.generate_private_key(65537, 2048)


@pytest.fixture
def server(rsa_key):
    """A time-stamp server on the loopback, which notes the paths that it is asked for."""
    usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.TIME_STAMPING])
    certificate = certified("Clock", rsa_key, days=(-100, 100), extensions=[usage])[1]
    private = rsa_key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    stamper = DummyTimeStamper(as_asn1(certificate), keys.PrivateKeyInfo.load(private))

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            served.asked.append(self.path)
            request = self.rfile.read(int(self.headers["Content-Length"] or 0))
            is_stamp = self.path == "/stamp"
            self.send_response(307 if self.path == "/moved" else 200)
            self.send_header("Location", "/stamp")
            self.end_headers()
            self.wfile.write(
                stamper.request_tsa_response(tsp.TimeStampReq.load(request)).dump() if is_stamp else b"no"
            )

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.certificate, served.url = (
            [],
            certificate,
            f"http://127.0.0.1:{served.server_port}",
        )
        served.stamper = stamper
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()
