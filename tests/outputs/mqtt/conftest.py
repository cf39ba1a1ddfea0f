import shutil
import subprocess
import threading

import pytest
import trustme

from benchd.outputs.mqtt import output
from tests.servers import HOST


@pytest.fixture(autouse=True)
def quick_and_tidy(monkeypatch):
    monkeypatch.setattr(output, "RETAINED_EVERY", 0.05)
    yield
    for thread in threading.enumerate():
        if thread.name == "mqtt":
            thread.join(10)
            assert not thread.is_alive()


@pytest.fixture
def login(tmp_path, monkeypatch):
    """Lines for a broker whose one user is "bench", with the password that $PASSWORD holds."""
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("needs mosquitto_passwd: on Debian, apt-get install mosquitto")
    monkeypatch.setenv("PASSWORD", "s3cret-word")
    file = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", file, "bench", "s3cret-word"], check=True)
    return "allow_anonymous false", f"password_file {file}"


@pytest.fixture
def tls(tmp_path):
    """Lines for a broker with TLS. ca.pem and client.pem are left in the test's folder."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for name, subject in (("server", HOST), ("client", "bench.example.test")):
        pem = authority.issue_cert(subject).private_key_and_cert_chain_pem
        pem.write_to_path(tmp_path / f"{name}.pem")
    server = tmp_path / "server.pem"
    return f"cafile {tmp_path / 'ca.pem'}", f"certfile {server}", f"keyfile {server}"
