"""Seeded mutations, and the bounds that every case must keep."""

import os
import random
import re
import resource
import time
import traceback
from pathlib import Path

FULL = os.environ.get("BENCHD_SOAK") == "1"
MOST_SECONDS = 20
MOST_GROWTH_KB = 400_000

_ABSURD = (
    "0 -0 -1 1 2 0.5 255 65536 4294967296 1e9 1e15 1e30 9.9e37 1e155 1e308 -1e308 1e999 "
    "1e-9 1e-30 1e-300 5e-324 0.999999999999 nan inf -inf 1_0 0x10 1,5 . - ² ٣"
)
NUMBERS = [*_ABSURD.split(), "", "9" * 30, "9" * 400, "9" * 5000]
NUMBER = re.compile(rb"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_MARKS = b"\0\t\n\r \"',;.-=[]{}\\\x7f\x80\xb2\xb6\xff"
_WORDS = [b"\0\0", b"\xff\xff", b"\x7f\xff", b"\x80\0", b"\x7f\x80\0\0", b"\x7f\xc0\0\0"]


def renumbered(rng, data, encoding="utf-8"):
    if not (found := list(NUMBER.finditer(data))):
        return data
    start, end = rng.choice(found).span()
    return data[:start] + rng.choice(NUMBERS).encode(encoding, "replace") + data[end:]


def mutated(rng, data, encoding="utf-8"):
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        at = rng.randrange(len(data) + 1)
        head, tail = data[:at], data[at:]
        word, span = rng.choice(_WORDS), rng.randint(1, 12)
        data = rng.choice(
            [
                head + rng.randbytes(1) + tail[1:],
                head + bytes([rng.choice(_MARKS)]) + tail[rng.randrange(2) :],
                head + word + tail[len(word) :],
                head + tail[span:],
                head + tail[:span] * rng.choice((2, 3, 300)) + tail[span:],
                head,
                *[renumbered(rng, data, encoding)] * 3,
            ]
        )
    return data


def fuzz(name, count, case):
    """Run `case(rng)` for each seed, and fail with one seed for each kind of fault.

    A case returns its outcome in a word; the set of these shows how far the mutations reached.
    """
    faults, outcomes = {}, set()
    for seed in range(count):
        started, peak = time.process_time(), _peak()
        try:
            outcomes.add(case(random.Random(f"{name} {seed}")))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [f for f in frames if "site-packages" not in f.filename][-3:]
            place = " > ".join(f"{Path(f.filename).name}:{f.lineno}" for f in own)
            faults.setdefault(f"{type(error).__name__} at {place}", (seed, ascii(error)[:200]))
        if (seconds := time.process_time() - started) > MOST_SECONDS:
            faults.setdefault("slow", (seed, f"{seconds:.0f} s"))
        if (growth := _peak() - peak) > MOST_GROWTH_KB:
            faults.setdefault("large", (seed, f"{growth} kB"))
    lines = [f"FAULT {name} seed {seed}: {kind}: {text}" for kind, (seed, text) in faults.items()]
    assert not lines, "\n" + "\n".join(lines)
    return outcomes


def _peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
