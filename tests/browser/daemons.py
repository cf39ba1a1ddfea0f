"""A benchd process that serves the dashboard on a free loopback port."""

import json
import multiprocessing
import os
import re
import sys
import urllib.request

from benchd.cli import main
from tests.cli.processes import until

_ADDRESS = re.compile(r"http://127\.0\.0\.1:\d+")

# Most of a daemon's start is imports, so each is forked from a process that has done them.
_FORKS = "forkserver" in multiprocessing.get_all_start_methods()
_PROCESSES = multiprocessing.get_context("forkserver" if _FORKS else "spawn")
_PROCESSES.set_forkserver_preload(
    [
        __name__,
        "benchd.cli.run",
        "benchd.daemon.process",
        "benchd.daemon.viewer",
        "benchd.simulation.simulation",
        "benchd.web.server",
        "scipy.optimize",
        "scipy.special",
    ]
)


def _benchd(arguments, log):
    with log.open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    sys.argv = ["benchd", *map(str, arguments)]
    main()


class Daemon:
    """`url` is the page, and `link` signs in too. It starts again on the same port."""

    def __init__(self, arguments, data):
        self.arguments, self.data = arguments, data
        self.url = None
        self.process = None

    def start(self):
        listen = self.url.removeprefix("http://") if self.url else "127.0.0.1:0"
        log = self.data.with_name(f"{self.data.name}.log")
        log.write_bytes(b"")
        arguments = [*self.arguments, "--data", self.data, "--listen", listen]
        self.process = _PROCESSES.Process(target=_benchd, args=(arguments, log))
        self.process.start()
        until(lambda: _ADDRESS.search(log.read_text()) or not self.process.is_alive())
        assert self.process.is_alive(), log.read_text()
        self.url = _ADDRESS.search(log.read_text()).group()
        until(self._answers)

    def kill(self):
        self.process.kill()
        self.process.join()

    @property
    def token(self):
        return (self.data / "token").read_text().strip()

    @property
    def link(self):
        return f"{self.url}/#token={self.token}"

    def status(self):
        return self._ask(urllib.request.Request(f"{self.url}/api/v1/status"))

    def command(self, name, **body):
        return self._ask(
            urllib.request.Request(
                f"{self.url}/api/v1/commands/{name}",
                data=json.dumps(body).encode(),
                headers={"Authorization": f"Bearer {self.token}"},
            )
        )

    def _ask(self, request):
        with urllib.request.urlopen(request, timeout=30) as response:
            return json.load(response)

    def _answers(self):
        try:
            return self.status()
        except OSError:
            return None
