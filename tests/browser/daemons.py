"""A benchd process that serves the dashboard on a free loopback port."""

import json
import re
import subprocess
import urllib.request

from tests.cli.processes import BENCHD, until

_ADDRESS = re.compile(r"http://127\.0\.0\.1:\d+")


class Daemon:
    """`url` is the page, and `link` signs in too. It starts again on the same port."""

    def __init__(self, arguments, data):
        self.arguments, self.data = arguments, data
        self.url = None
        self.process = None

    def start(self):
        listen = self.url.removeprefix("http://") if self.url else "127.0.0.1:0"
        log = self.data.with_name(f"{self.data.name}.log")
        command = [*BENCHD, *map(str, self.arguments), "--data", self.data, "--listen", listen]
        with log.open("wb") as file:
            self.process = subprocess.Popen(command, stdout=file, stderr=file)
        until(lambda: _ADDRESS.search(log.read_text()) or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()
        self.url = _ADDRESS.search(log.read_text()).group()
        until(self._answers)

    def kill(self):
        self.process.kill()
        self.process.wait()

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
