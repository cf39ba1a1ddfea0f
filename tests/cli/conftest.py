import itertools
import subprocess

import pytest

from tests.cli.processes import BENCHD, until


@pytest.fixture
def start(tmp_path):
    """Start benchd and wait for a word on its standard error, which is kept in `.log`."""
    processes = []
    numbers = itertools.count()

    def start(*arguments, ready="msg=ready"):
        log = tmp_path / f"{next(numbers)}.log"
        with log.open("wb") as file:
            process = subprocess.Popen(
                [*BENCHD, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=file
            )
        processes.append(process)
        process.log = log
        until(lambda: ready.encode() in log.read_bytes() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process

    yield start
    for process in reversed(processes):
        process.kill()
        process.wait()
