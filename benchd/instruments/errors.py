"""What can go wrong between benchd and an instrument."""


class InstrumentError(Exception):
    """Base of everything that a link or a driver raises on purpose."""


class LinkDownError(InstrumentError):
    """The port or socket is missing, refused or closed: the fault is the bench's."""


class NoReplyError(InstrumentError):
    """The link is sound, but no whole reply came in time."""


class BadReplyError(InstrumentError):
    """A reply came, but it is not an answer to the request."""


class RefusedError(InstrumentError):
    """The instrument understood a request and would not carry it out."""
