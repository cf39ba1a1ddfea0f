"""The web server: the routes, behind the access check, with errors as JSON."""

import asyncio
import logging

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from benchd.errors import BenchError, InputError
from benchd.web import api
from benchd.web.access import Access
from benchd.web.listen import Listener

MAX_BODY = 256 * 1024

_log = logging.getLogger(__name__)


async def serve(listener: Listener, run: api.Run, access: Access) -> None:
    """Answer until cancelled. Requests under way get a moment to finish."""
    runner = web.AppRunner(
        _application(run, access), access_log=None, shutdown_timeout=2.0, auto_decompress=False
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener.socket).start()
        await asyncio.Event().wait()
    finally:
        await runner.cleanup()


def _application(run: api.Run, access: Access) -> web.Application:
    app = web.Application(middlewares=[_errors_as_json, access.guard], client_max_size=MAX_BODY)
    app[api.RUN] = run
    app[api.ACCESS] = access
    app.add_routes(api.routes)
    app.router.add_get("/", _front_page)
    app.on_response_prepare.append(_add_headers)
    return app


async def _front_page(request: web.Request) -> web.Response:
    return web.Response(status=302, headers={hdrs.LOCATION: "/api/v1/status"})


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers[hdrs.SERVER] = "benchd"
    response.headers.setdefault(hdrs.CACHE_CONTROL, "no-store")
    response.headers.setdefault("X-Content-Type-Options", "nosniff")
    response.headers.setdefault(
        "Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'"
    )


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPError as error:
        response = _error(error.status, error.text or error.reason)
        for name in (hdrs.ALLOW, hdrs.WWW_AUTHENTICATE):
            if name in error.headers:
                response.headers[name] = error.headers[name]
        return response
    except InputError as error:
        return _error(400, str(error))
    except BenchError as error:
        return _error(503, str(error))
    except Exception:
        _log.exception("a request for %s failed", request.path)
        return _error(500, "the daemon could not answer; its log has the cause")


def _error(status: int, message: str) -> web.Response:
    return web.json_response({"error": message}, status=status)
