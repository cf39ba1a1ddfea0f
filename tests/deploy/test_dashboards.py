"""Grafana's queries, put to a real InfluxDB that two simulated benches filled. No Grafana runs."""

import itertools
import json
import re
import subprocess
import time

import pytest
import yaml

from tests.cli.processes import BENCHD, benchd, document, write_bench
from tests.deploy.files import COMPOSE, ROOT
from tests.servers import InfluxDB, running

GRAFANA = COMPOSE / "grafana"
BOARDS = {
    name: json.loads((GRAFANA / f"dashboards/{name}.json").read_text(encoding="utf-8"))
    for name in ("bench", "fleet")
}
A_FAILING_SELF_TEST = """
[instruments.selftest]
driver = "serial-selftest"
at = "serial://COM9"
command = "TEST {address}"
pass_pattern = '^{address} PASS'
fail_pattern = '^{address} FAIL'

[[simulation.failures]]
slot = "lot/2"
at = "3 h"
"""


def parts(board):
    return [*board["templating"]["list"], *board["annotations"]["list"], *board["panels"]]


def queries(part):
    return [each["query"] for each in part.get("targets") or [part.get("target", part)]]


def panel(board, title):
    return next(each for each in BOARDS[board]["panels"] if each["title"] == title)


def run(folder, name):
    options = ("--simulate", "--speed", "max", "--exit-when-done", "--listen", "off")
    command = [*BENCHD, "run", folder / f"{name}.toml", "--data", folder / name, *options]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The database, and each bench's own status at its end."""
    folder = tmp_path_factory.mktemp("lab")
    soak = write_bench(folder, hold="10 h", mtbf="3 h", more=A_FAILING_SELF_TEST)
    valve = (ROOT / "config/valve-actuator.toml").read_text(encoding="utf-8")
    valve = valve.replace('"240 cycles"', '"24 cycles"').replace('"100 cycles"', '"10 cycles"')
    soak = soak.read_text(encoding="utf-8").replace("[bench]", '[bench]\nclasses = ["solder"]')
    soak = soak.replace("power = true", 'power = true\ncheck_every = "1 h"')
    texts = {"soak": soak, "valve": valve}
    with running(InfluxDB(folder / "influxdb")) as server:
        for name, text in texts.items():
            output = f'[influxdb]\nurl = "{server.url}"\nbucket = "{server.bucket}"\n'
            (folder / f"{name}.toml").write_text(f"{text}\n{output}", encoding="utf-8")
            run(folder, name)
        finding = ("--class", "solder", "--cause", "a cracked joint", "--reason", "inspected")
        benchd("failure", "classify", 1, "--data", folder / "soak", *finding)
        run(folder, "soak")
        statuses = [document("status", "--data", folder / name) for name in texts]
        yield server, {status["bench"]: status for status in statuses}


def expand(query, chosen, until="now()"):
    """As Grafana's documentation says that it fills in macros and variables."""
    since = int(time.time() - 7 * 86_400) * 1000
    query = query.replace("$timeFilter", f"time >= {since}ms and time <= {until}")
    query = query.replace("$__interval", "10m")
    for name, values in chosen.items():
        escaped = [re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value) for value in values]
        query = query.replace(f"${{{name}:regex}}", f"({'|'.join(escaped)})")
    assert not re.search(r"\$[\w{]", query), query
    return query


def choices(server, variables, chosen):
    """Each choice that the menus offer, with All for a menu that has it."""
    if not variables:
        yield chosen
        return
    variable, *rest = variables
    values = sorted({row["value"] for row in server.query(expand(variable["query"], chosen))})
    assert values, variable["query"]
    for choice in [values] if variable.get("includeAll") else [[value] for value in values]:
        yield from choices(server, rest, chosen | {variable["name"]: choice})


def filled(rows):
    return {key for row in rows for key, value in row.items() if value is not None}


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_every_query_returns_data_in_every_column(lab, board):
    server, _ = lab
    menus = list(choices(server, board["templating"]["list"], {}))
    # A run that has ended has no phase, so the time range also ends once in mid-run.
    (failure,) = server.query('SELECT first("number") FROM "benchd_failure"')
    views = list(itertools.product(menus, ("now()", failure["time"] + 10**9)))
    for query in itertools.chain.from_iterable(map(queries, parts(board))):
        rows = [row for view in views for row in server.query(expand(query, *view))]
        assert rows, query
        assert filled(rows) == set().union(*rows), query
        # InfluxDB groups by a misspelt tag without complaint, and gives it no value.
        for tag in re.findall(r'"(\w+)"', query.partition("GROUP BY")[2]):
            assert any(row[tag] for row in rows), (tag, query)


def test_the_fleet_shows_what_each_bench_says_of_itself(lab):
    server, statuses = lab
    shown = {
        title: {
            row["bench"]: row
            for row in server.query(expand(*queries(panel("fleet", title)), {"bench": statuses}))
        }
        for title in ("Benches", "Requirements")
    }
    words = {
        override["matcher"]["options"]: override["properties"][0]["value"]
        for override in panel("fleet", "Benches")["fieldConfig"]["overrides"]
    }
    for name, status in statuses.items():
        row = shown["Benches"][name]
        for column, key in (("State", "state"), ("Verdict", "verdict")):
            assert words[column][0]["options"][f"{row[column]:g}"]["text"] == status[key]
        assert (row["simulated"], row["Failures"]) == ("true", len(status["failures"]))
        proven = status["requirements"][0]["proven"]
        assert shown["Requirements"][name]["Proven"] == pytest.approx(proven)


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_a_dashboard_needs_nothing_that_provisioning_leaves_out(board):
    provided = yaml.safe_load((GRAFANA / "provisioning/datasources/influxdb.yaml").read_text())
    source = {key: provided["datasources"][0][key] for key in ("type", "uid")}
    assert not board.keys() & {"id", "__inputs"}
    assert all(part["datasource"] == source for part in parts(board))
    for uid in re.findall(r'"/d/([\w-]+)', json.dumps(board)):
        assert uid in {each["uid"] for each in BOARDS.values()}


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_panels_do_not_overlap_and_label_only_what_they_query(board):
    taken = set()
    for each in board["panels"]:
        x, y, width, height = (each["gridPos"][key] for key in "xywh")
        cells = set(itertools.product(range(x, x + width), range(y, y + height)))
        assert x + width <= 24
        assert not cells & taken
        taken |= cells
        text = " ".join(queries(each))
        tags = re.findall(r"\$tag_(\w+)", json.dumps(each))
        columns = [override["matcher"]["options"] for override in each["fieldConfig"]["overrides"]]
        assert all(f'"{name}"' in text for name in {*tags, *columns} - {"Time"})
    assert len({each["id"] for each in board["panels"]}) == len(board["panels"])
