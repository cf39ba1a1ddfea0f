"""Options that several commands share, so that each is spelt and explained once."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path, typer.Option("--data", metavar="DIR", help="The run's data folder.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
By = Annotated[
    str | None,
    typer.Option("--by", metavar="NAME", help="Who does this.", show_default="your login name"),
]
Unit = Annotated[
    str, typer.Argument(metavar="UNIT", help="A slot, such as good/3, or a serial number.")
]
Reason = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Why, for the journal.", show_default=False)
]
Listen = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT|off",
        help="Where the dashboard and the API listen. Port 0 is any free port.",
        show_default="127.0.0.1:8642, or 8643 for view; a free port if that is taken",
    ),
]
TlsCert = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
]
TlsKey = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Its private key, unless the certificate's file holds it."),
]


def signature(by: str | None) -> str:
    """The name to record for an act."""
    if by is not None:
        return by
    import getpass

    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # A container's user may have no name.
        return "unnamed"
