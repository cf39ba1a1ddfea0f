import contextlib
import itertools

import pytest

from tests.servers import InfluxDB, Mosquitto, Smtp, Victoria, Webhook, running


@pytest.fixture
def influxdb(tmp_path):
    with running(InfluxDB(tmp_path / "influxdb")) as server:
        yield server


@pytest.fixture
def victoria(tmp_path):
    with running(Victoria(tmp_path / "victoria")) as server:
        yield server


@pytest.fixture
def mosquitto(tmp_path):
    """Call it, with any more lines of configuration, to start a broker."""
    folders = (tmp_path / f"mosquitto-{number}" for number in itertools.count())
    with contextlib.ExitStack() as stack:
        yield lambda *lines: stack.enter_context(running(Mosquitto(next(folders), *lines)))


@pytest.fixture
def smtp():
    with running(Smtp()) as server:
        yield server


@pytest.fixture
def webhook():
    with running(Webhook()) as server:
        yield server
