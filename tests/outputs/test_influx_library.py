"""The daemon loads little of influxdb-client, and leaves the rest usable."""

import subprocess
import sys

SCRIPT = """
import sys
from benchd.outputs.influx import library
library.WriteService(library.ApiClient(library.Configuration()))
print(sum(name.startswith(("influxdb_client", "reactivex")) for name in sys.modules))
from influxdb_client import Point
print(Point("m").field("f", 1).to_line_protocol())
"""


def test_only_the_writing_part_is_loaded_until_more_is_asked_for():
    said = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    count, line = said.splitlines()
    assert int(count) < 30
    assert line == "m f=1i"
