import contextlib

import pytest


@pytest.fixture
async def lab(tmp_path):
    pytest.importorskip("termios", reason="needs ptys")
    from tests.faults.peers import Lab

    async with contextlib.AsyncExitStack() as stack:
        yield Lab(stack, tmp_path)
