"""The rules in conftest.py can fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

SAMPLE = """
import asyncio, pytest

async def test_leaves_a_task():
    global task
    task = asyncio.create_task(asyncio.sleep(60), name="stray")

async def test_tidy():
    await asyncio.create_task(asyncio.sleep(0))

def test_needs_a_server():
    pytest.skip("no broker")

@pytest.mark.reference
def test_needs_public_data():
    pytest.skip("no data")
"""


def test_a_stray_task_and_a_skip_in_ci_fail(tmp_path):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "pytest.ini").write_text("[pytest]\nasyncio_mode = auto\nmarkers = reference\n")
    (tmp_path / "test_sample.py").write_text(SAMPLE)
    output = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=tmp_path,
        env={**os.environ, "CI": "true"},
        capture_output=True,
        text=True,
    ).stdout
    assert "2 failed, 1 passed, 1 skipped" in output
    assert "tasks left running: stray" in output
    assert "no broker" in output
