"""Who may do what. Every request passes here, so that a new route is guarded from the start."""

import hmac
import ipaddress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

IDENTITY = "identity"
"""The name of the one route that never needs the token: it is asked before the token is sent."""


@dataclass(frozen=True, slots=True)
class Access:
    """`loopback` says that only this machine can connect, so that reading needs no token."""

    token: str = field(repr=False)
    loopback: bool

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get(hdrs.HOST, "")
        # A web page can point its own name at 127.0.0.1. Elsewhere the token keeps it out.
        if self.loopback and not _names_loopback(host):
            raise web.HTTPForbidden(text="this server answers only to localhost and its addresses")
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is not None and origin.lower().partition("://")[2] != host.lower():
            raise web.HTTPForbidden(text="requests from another site's pages are refused")
        if self._needs_token(request) and not self._has_token(request):
            raise web.HTTPUnauthorized(
                text="send 'Authorization: Bearer TOKEN'; the token is in the data folder",
                headers={hdrs.WWW_AUTHENTICATE: "Bearer"},
            )
        return await handler(request)

    def _needs_token(self, request: web.Request) -> bool:
        if request.method not in (hdrs.METH_GET, hdrs.METH_HEAD):
            return True
        return not self.loopback and request.match_info.route.name != IDENTITY

    def _has_token(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(
            given.strip().encode(errors="replace"), self.token.encode()
        )


def _names_loopback(host: str) -> bool:
    # Any port will do: an SSH tunnel has its own.
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
