import pytest

from benchd.errors import InputError
from benchd.web import listen as listening
from benchd.web.listen import listen


@pytest.fixture
def taken():
    with listen("127.0.0.1:0").socket as held:
        yield held


def test_the_default_is_the_fixed_port_on_loopback(taken, monkeypatch):
    port = taken.getsockname()[1]
    monkeypatch.setattr(listening, "DEFAULT_PORT", port)
    taken.close()
    listener = listen(None)
    with listener.socket:
        assert (listener.url, listener.loopback) == (f"http://127.0.0.1:{port}", True)


def test_a_busy_default_port_gives_way_to_a_free_one(taken, monkeypatch):
    monkeypatch.setattr(listening, "DEFAULT_PORT", taken.getsockname()[1])
    with listen(None).socket as bound:
        assert bound.getsockname()[0] == "127.0.0.1"
        assert bound.getsockname() != taken.getsockname()


def test_a_busy_port_that_was_asked_for_is_refused(taken):
    with pytest.raises(InputError, match="in use"):
        listen(f"127.0.0.1:{taken.getsockname()[1]}")


@pytest.mark.parametrize(
    "text", ["", "8642", ":8642", "localhost", "localhost:65536", "::1:80", "http://localhost:80"]
)
def test_what_is_not_host_and_port_is_refused(text):
    with pytest.raises(InputError, match="not HOST:PORT"):
        listen(text)


def test_off_binds_nothing():
    assert listen("off") is None
