"""Where the deployment files are, and how the simplest of them are read."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = DEPLOY / "compose"
UNIT = DEPLOY / "systemd" / "benchd@.service"


def assignments(path):
    """The last value of each KEY=VALUE line that is no comment."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return dict(line.split("=", 1) for line in lines if "=" in line and line[0] != "#")


def program(name, package):
    return shutil.which(name) or pytest.skip(f"needs {name}: on Debian, apt-get install {package}")
