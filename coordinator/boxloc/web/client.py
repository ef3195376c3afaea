"""The JSON routes from the caller's side."""

import json
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import parse_qs, urlsplit

from boxloc.errors import BoxlocError, InputError
from boxloc.web import DEFAULT_PORT
from boxloc.web.addresses import running

TIMEOUT_SECONDS = 120
"""Long enough to start containers again."""


def find_run() -> str:
    """The address of this user's only live run."""
    urls = running()
    if not urls:
        raise BoxlocError(
            "no live run was found; start one with `boxloc run NETWORK --web`, "
            "or give the address that it printed with --url"
        )
    if len(urls) > 1:
        choices = "".join(f"\n  --url '{url}'" for url in urls)
        raise InputError(f"{len(urls)} runs are live; choose one:{choices}")
    return urls[0]


def call(url: str, route: str, body: dict[str, Any] | None = None) -> Any:
    """GET `route`, or POST `body` to it. `url` is the printed address, with its token."""
    host, port, token = _split(url)
    connection = HTTPConnection(host, port, timeout=TIMEOUT_SECONDS)
    try:
        if body is None:
            connection.request("GET", route)
        else:
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
            connection.request("POST", route, json.dumps(body), headers)
        response = connection.getresponse()
        answer = json.load(response)
        if response.status == 200:
            return answer
        refusal = InputError if response.status < 500 else BoxlocError
        reason = answer["error"]
    except OSError as error:
        why = error.strerror or error
        raise BoxlocError(f"cannot reach {host}:{port} ({why}); is the run still up?") from None
    except (HTTPException, ValueError, KeyError, TypeError):
        raise BoxlocError(f"{host}:{port} does not answer like boxloc; check the address") from None
    finally:
        connection.close()
    raise refusal(reason)


def _split(url: str) -> tuple[str, int, str]:
    try:
        parts = urlsplit(url if "//" in url else f"http://{url}")
        if parts.scheme == "http" and parts.hostname and " " not in url:
            token = parse_qs(parts.query).get("token", [""])[0]
            return parts.hostname, parts.port or DEFAULT_PORT, token
    except ValueError:
        pass
    raise InputError(f"{url!r} is no address; give the one that the run printed, from http:// on")
