"""The two files in a data folder by which a command finds its daemon: address and token."""

import hmac
import os
import re
import secrets
import tempfile
from pathlib import Path

from benchd.errors import BenchError, InputError

OFF = "off"

_ADDRESS = "address"
_TOKEN = "token"
_WELL_FORMED = re.compile(r"[A-Za-z0-9_-]{32,200}")


def leave_address(folder: Path, url: str) -> None:
    """Say where this daemon listens, or `OFF`."""
    _replace(folder / _ADDRESS, url, mode=0o644)


def remove_address(folder: Path) -> None:
    (folder / _ADDRESS).unlink(missing_ok=True)


def read_address(folder: Path) -> str | None:
    """The last address left here. A daemon that was killed leaves a stale one."""
    try:
        return _first_line(folder / _ADDRESS) or None
    except OSError:
        return None


def ensure_token(folder: Path) -> str:
    """The folder's token. One that is damaged, or that others could read, is replaced."""
    path = folder / _TOKEN
    try:
        token = _first_line(path)
        private = os.name != "posix" or not path.stat().st_mode & 0o077
        if private and _WELL_FORMED.fullmatch(token):
            return token
    except OSError:
        pass
    token = secrets.token_urlsafe(32)
    _replace(path, token, mode=0o600)
    return token


def read_token(folder: Path) -> str:
    path = folder / _TOKEN
    try:
        return _first_line(path)
    except OSError as error:
        raise InputError(
            f"cannot read the token in {path}: {error.strerror}; "
            "give commands as the user that runs the daemon"
        ) from None


def proof(token: str, challenge: str) -> str:
    """Shows that one has the token, without giving it away."""
    return hmac.new(token.encode(), f"benchd identity {challenge}".encode(), "sha256").hexdigest()


def _first_line(path: Path) -> str:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(1000).strip()


def _replace(path: Path, line: str, *, mode: int) -> None:
    # The temporary file is the owner's alone from its first moment, and readers never see half.
    try:
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}-")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "w", encoding="ascii") as file:
                file.write(line + "\n")
            draft.chmod(mode)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise BenchError(f"cannot write {path}: {error.strerror}") from None
