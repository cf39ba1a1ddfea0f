import io
import logging
import threading

from benchd.daemon import logs


def record(message, **fields):
    return logging.makeLogRecord(
        {"msg": message, "levelname": "INFO", "created": 86_400.0, "fields": fields}
    )


def test_a_record_is_one_line_whatever_its_text():
    line = logs.LineFormatter().format(
        record('a "note"\nlevel=error \x1b[2J\u2028', kind="note", by="night shift", simulated=True)
    )
    assert line == (
        r'ts=1970-01-02T00:00:00Z level=info msg="a \"note\"\nlevel=error \u001b[2J\u2028" '
        'kind=note by="night shift" simulated=true'
    )


def test_a_reader_who_stops_blocks_nobody_and_is_told_what_was_dropped(monkeypatch):
    stalled, go_on, caught_up = threading.Event(), threading.Event(), threading.Event()

    class Pipe(io.StringIO):
        def write(self, text):
            stalled.set()
            go_on.wait()
            if "msg=2" in text:
                caught_up.set()
            return super().write(text)

    monkeypatch.setattr(logs, "_BACKLOG", 2)
    pipe = Pipe()
    writer = logs.LineWriter(pipe)
    writer.handle(record("0"))
    stalled.wait()
    for number in range(1, 10):
        writer.handle(record(str(number)))
    go_on.set()
    caught_up.wait()
    writer.handle(record("last"))
    writer.close()
    messages = [line.partition("msg=")[2] for line in pipe.getvalue().splitlines()]
    assert messages == ["0", "1", "2", "last lines_dropped_before=7"]
