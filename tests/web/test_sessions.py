import time

import aiohttp
import pytest

from tests.web.serving import READ_TOKEN, TOKEN, Run, app_of, served


def browser():
    return aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True))


async def post(client, url, path, **body):
    async with client.post(f"{url}/api/v1/{path}", json=body, headers={"Origin": url}) as response:
        await response.read()
        if key := response.headers.get("Benchd-Session-Key"):
            client.headers["Benchd-Session-Key"] = key
        return response


async def role(client, url, **request):
    async with client.get(f"{url}/api/v1/session", **request) as response:
        return (await response.json()).get("role", response.status)


@pytest.mark.parametrize(
    ("token", "expected", "code"),
    [(TOKEN, "control", 200), (READ_TOKEN, "read", 403), ("", 401, 401), (TOKEN[1:], 401, 401)],
)
async def test_a_session_has_the_rights_of_its_token_until_it_signs_out(token, expected, code):
    run = Run()
    async with served(run, loopback=False) as url, browser() as client:
        await post(client, url, "session", token=token)
        assert await role(client, url) == expected
        assert (await post(client, url, "commands/pause")).status == code
        await post(client, url, "logout")
        assert (await post(client, url, "commands/pause")).status == 401
    assert len(run.commands) == (code == 200)


async def test_benches_on_one_host_keep_their_own_sessions():
    async with (
        served(Run()) as one,
        served(Run(), token="u" * 43) as other,
        browser() as client,
    ):
        await post(client, one, "session", token=TOKEN)
        assert await role(client, other) == "read"
        await post(client, other, "session", token="u" * 43)
        assert [await role(client, url) for url in (one, other)] == ["control", "control"]


async def test_a_cookie_commands_only_from_the_page_itself():
    run = Run()
    async with served(run) as url, browser() as client:
        cookie = (await post(client, url, "session", token=TOKEN)).headers["Set-Cookie"]
        for headers, code in (({}, 401), ({"Origin": "http://127.0.0.1:1"}, 403)):
            async with client.post(f"{url}/api/v1/commands/stop", headers=headers) as response:
                assert response.status == code
    assert run.commands == []
    assert TOKEN not in cookie
    assert {"HttpOnly", "SameSite=Strict"} <= set(cookie.split("; "))


async def test_a_cookie_that_another_port_was_sent_gives_no_command():
    run = Run()
    async with served(run) as url, browser() as client:
        await post(client, url, "session", token=TOKEN)
        del client.headers["Benchd-Session-Key"]
        assert (await post(client, url, "commands/stop")).status == 401
    assert run.commands == []


async def test_a_session_outlives_a_restart_but_not_its_token_or_its_term(monkeypatch):
    tunnel = {"Host": "localhost:9000"}
    async with aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as client:
        async with (
            served(Run()) as url,
            client.post(f"{url}/api/v1/session", json={"token": TOKEN}, headers=tunnel) as response,
        ):
            cookie = response.headers["Set-Cookie"].partition(";")[0]
        headers = {**tunnel, "Cookie": cookie}
        async with served(Run(), token="u" * 43) as url:
            assert await role(client, url, headers=headers) == "read"
        async with served(Run()) as url:
            assert await role(client, url, headers=headers) == "control"
            for altered in (cookie.replace("=", "=9"), "benchd-9000=x.y"):
                assert await role(client, url, headers={**tunnel, "Cookie": altered}) == "read"
            later = time.time() + 31 * 86_400
            monkeypatch.setattr(time, "time", lambda: later)
            assert await role(client, url, headers=headers) == "read"


async def test_off_loopback_only_the_listed_routes_answer_a_stranger():
    run, answered = Run(), set()
    async with served(run, loopback=False) as url, browser() as client:
        for route in app_of(run).router.routes():
            path = route.resource.canonical
            target = url + path.format(name="stop", number=1)
            async with client.request(route.method, target) as response:
                if response.status != 401 and route.method != "HEAD":
                    answered.add(f"{route.method} {path}")
    assert answered == {
        "GET /",
        "GET /static/{name}",
        "GET /healthz",
        "GET /api/v1/identity",
        "POST /api/v1/session",
        "POST /api/v1/logout",
    }
