"""The routes under /api/v1."""

import asyncio
from typing import Protocol

from aiohttp import web

from benchd.evidence.status import Status
from benchd.run.commands import Command
from benchd.web import contact
from benchd.web.access import IDENTITY, Access
from benchd.web.commands import NAMES, parse_command

_BODY_TIMEOUT = 10.0


class Run(Protocol):
    """What the web server needs of the supervisor."""

    @property
    def status(self) -> Status: ...

    async def submit(self, command: Command) -> Status: ...


RUN = web.AppKey("run", Run)
ACCESS = web.AppKey("access", Access)

routes = web.RouteTableDef()


@routes.get("/api/v1/status")
async def _status(request: web.Request) -> web.Response:
    return _document(request.app[RUN].status)


@routes.post("/api/v1/commands/{name}")
async def _command(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in NAMES:
        raise web.HTTPNotFound(text=f"no such command; there are: {', '.join(NAMES)}")
    try:
        async with asyncio.timeout(_BODY_TIMEOUT):
            body = await request.read()
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise web.HTTPBadRequest(text="the request's body did not arrive whole") from None
    return _document(await request.app[RUN].submit(parse_command(name, body)))


@routes.get("/api/v1/identity", name=IDENTITY)
async def _identity(request: web.Request) -> web.Response:
    challenge = request.query.get("challenge", "")
    if not (challenge.isascii() and challenge.isalnum()):
        raise web.HTTPBadRequest(text="give ?challenge= some random letters and digits")
    return web.json_response({"proof": contact.proof(request.app[ACCESS].token, challenge)})


def _document(status: Status) -> web.Response:
    return web.json_response(text=status.model_dump_json())
