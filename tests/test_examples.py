"""The published tests, from configuration to verdict, as a user runs them."""

import json
import subprocess
import sys

import pytest

from benchd.config.examples import example_path

# By requirement and group: verdict, failures, and the proven value published or recomputed.
PUBLISHED = {
    "ecu-thermal": {
        ("mtbf", "good"): ("pass", 0, 20_028.5),
        ("mtbf", "suspect"): ("reject", 5, 5_707.2),
    },
    "controller-cycling": {
        ("life", "controller"): ("pass", 0, 30.04),
        ("mtbf", "controller"): ("pass", 2, 32_493.8),
    },
    "landing-gear": {("mtbf", "gear"): ("pass", 0, 7_329.2)},
}


def benchd(*arguments):
    command = [sys.executable, "-m", "benchd", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.timeout(300)
@pytest.mark.parametrize("name", PUBLISHED)
def test_an_example_ends_with_its_published_figures(tmp_path, name):
    options = ["--simulate", "--speed", "max", "--exit-when-done", "--listen", "off"]
    ran = benchd("run", example_path(name), "--data", tmp_path, *options)
    assert ran.returncode == (name == "ecu-thermal"), ran.stderr
    status = json.loads(benchd("status", "--data", tmp_path, "--json").stdout)
    assert status["simulated"]
    found = {
        (each["name"], each["group"]): (each["verdict"], each["failures"], each["proven"])
        for each in status["requirements"]
    }
    assert found == {
        key: (verdict, failures, pytest.approx(proven, rel=0.005))
        for key, (verdict, failures, proven) in PUBLISHED[name].items()
    }
    assert all(found[key][2] <= PUBLISHED[name][key][2] + 0.05 for key in found)
    assert benchd("verify", "--data", tmp_path).returncode == 0
