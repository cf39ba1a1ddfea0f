"""Child processes that start as an installed benchd does: from bytecode, not from source."""

import os
import subprocess
import sys
from pathlib import Path

_DAEMON = (
    "benchd.cli.run, benchd.daemon.process, benchd.web.server, benchd.simulation.simulation, "
    "benchd.outputs.mqtt, benchd.outputs.influx, benchd.outputs.alerts, scipy.special, "
    "apprise.plugins.email, apprise.plugins.custom_json"
)


def keep_bytecode():
    """pip compiles what it installs. A checkout, or an environment made by uv, may have none."""
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        cache = Path.home() / ".cache" / "benchd" / "bytecode"
        cache.mkdir(parents=True, exist_ok=True)
        os.environ.setdefault("PYTHONPYCACHEPREFIX", str(cache))
    subprocess.run([sys.executable, "-c", f"import {_DAEMON}"], check=True)
