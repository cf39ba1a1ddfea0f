"""Runs benchd with its own modules shown a Python that lacks what Windows's lacks.

Libraries still see the real system, so this says nothing of them, nor of Windows itself.
"""

import asyncio
import builtins
import fcntl
import os
import signal
import socket
import sys
import time
from types import SimpleNamespace

UNIX_ONLY = {"fcntl", "termios", "pty", "tty", "pwd", "grp", "resource", "syslog", "posix"}


class Lacking:
    def __init__(self, module, names="", **instead):
        self._module, self._names = module, names.split()
        vars(self).update(instead)

    def __getattr__(self, name):
        if name in self._names:
            raise AttributeError(f"Windows has no {self._module.__name__}.{name}")
        return getattr(self._module, name)


STAND_INS = {
    "sys": Lacking(sys, platform="win32"),
    "os": Lacking(
        os,
        "fork getuid geteuid getgid chown fchmod openpty set_blocking statvfs uname killpg "
        "fdatasync O_DIRECTORY O_NONBLOCK O_NOFOLLOW O_CLOEXEC",
        name="nt",
    ),
    "signal": Lacking(signal, "SIGHUP SIGKILL SIGPIPE SIGALRM SIGUSR1 SIGQUIT alarm setitimer"),
    "socket": Lacking(socket, "AF_UNIX SO_REUSEPORT MSG_DONTWAIT"),
    "time": Lacking(time, "clock_gettime CLOCK_BOOTTIME tzset"),
    "msvcrt": SimpleNamespace(
        LK_NBLCK=2, locking=lambda file, *_: fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    ),
}


def importing(name, scope=None, *arguments, real=builtins.__import__, **keywords):
    if (scope or {}).get("__name__", "").startswith("benchd"):
        if name in UNIX_ONLY:
            raise ModuleNotFoundError(f"Windows has no {name}")
        if name in STAND_INS:
            return STAND_INS[name]
    return real(name, scope, *arguments, **keywords)


def not_on_windows(*_):
    raise NotImplementedError


if __name__ == "__main__":
    builtins.__import__ = importing
    asyncio.SelectorEventLoop.add_signal_handler = not_on_windows
    if sys.argv[1] == "-c":
        exec(sys.argv[2], {"__name__": "benchd_probe"})
    else:
        from benchd.cli import main

        main()
