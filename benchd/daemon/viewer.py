"""A server for a run's pages that drives no rig and writes nothing to the run's folder."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable
from pathlib import Path

from benchd.daemon.presence import is_locked
from benchd.daemon.signals import caught_signals
from benchd.errors import InputError
from benchd.run.follower import Follower
from benchd.web import contact
from benchd.web.access import Access
from benchd.web.listen import Listener
from benchd.web.server import application, serve


def view_run(
    folder: Path, listener: Listener, announce: Callable[[str], None], *, private: bool
) -> None:
    """Serve until a signal. `private` says that what is announced reaches a person, not a log."""
    follower = Follower(folder, lambda: is_locked(folder))
    token = contact.kept_token(folder, "read")
    if token is None and not (private or listener.loopback):
        raise InputError(
            f"other machines need a token to read, and {folder} has no read-token file that is "
            "yours alone. Start the view on a terminal, where it makes a token and shows it"
        )
    token = token or secrets.token_urlsafe(32)
    address = f"{listener.url}/"
    if private and not listener.loopback:
        address = contact.link(listener.url, token)
    access = Access({"read": token}, listener.loopback)

    async def main() -> None:
        with caught_signals() as signals:
            async with asyncio.TaskGroup() as group:
                tasks = [
                    group.create_task(serve(listener, application(folder, follower, access))),
                    group.create_task(follower.follow()),
                ]
                with contextlib.suppress(OSError):
                    announce(address)
                await signals.get()
                for task in tasks:
                    task.cancel()

    asyncio.run(main())
