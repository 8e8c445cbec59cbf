"""The work that people wait for: entering an app, staying in it, and passing the gate."""

import json
from urllib.parse import parse_qs, urlencode, urlsplit

from servers import CODE, FORM, SECRET, Reply, Request, Server, as_client
from work import PASSWORD, SIGNED_IN_USERS, TOKENS

REDIRECT = "https://app.example/back"
GATE_HOST = "wiki.example"


def of_wardkey(server: Server) -> dict[str, list[Request]]:
    """Each kind of work by its name, as the requests to send in turn."""
    _add_apps(server)
    browsers = [_sign_in(server, n) for n in range(SIGNED_IN_USERS)]
    # A sign-in keeps only so many Sessions of apps, so the flood of new ones comes from other browsers.
    flooding = [_sign_in(server, n) for n in range(SIGNED_IN_USERS)]
    return {
        "sso": [*map(_authorize, flooding), _exchange(CODE)],
        "refresh": [_refresh(server, browsers[n % len(browsers)]) for n in range(TOKENS)],
        "gate app": [_pass_gate(server, browser) for browser in browsers],
    }


def _add_apps(server: Server) -> None:
    flow = {"redirect_uri": REDIRECT, "access_token_expiration": 3600, "refresh_token": True}
    app = {"secret": SECRET, "first_party": True, "grant_types": ["code"], "auth": {"authorization_code": flow}}
    for name, client in {"web": app, "wiki": {"gate": {"url": f"https://{GATE_HOST}"}}}.items():
        put = as_client("root", f"/Client/{name}", json.dumps(client), "application/json")
        server.call(Request("PUT", put.path, put.headers, put.body))


def _sign_in(server: Server, user: int) -> dict[str, str]:
    """The headers of a browser in which this user has signed in."""
    form = urlencode({"username": f"user{user}", "password": PASSWORD})
    return _cookie(server.send(Request("POST", "/auth/login", {"Content-Type": FORM}, form)))


def _authorize(browser: dict[str, str]) -> Request:
    query = urlencode({"response_type": "code", "client_id": "web", "redirect_uri": REDIRECT, "scope": "openid", "state": "s"})
    return Request("GET", f"/auth/authorize?{query}", browser)


def _exchange(code: str) -> Request:
    return as_client("web", "/auth/token", f"grant_type=authorization_code&redirect_uri={REDIRECT}&code={code}")


def _refresh(server: Server, browser: dict[str, str]) -> Request:
    back = urlsplit(server.send(_authorize(browser)).headers["Location"])
    tokens = server.call(_exchange(parse_qs(back.query)["code"][0]))
    return as_client("web", "/auth/token", f"grant_type=refresh_token&refresh_token={tokens['refresh_token']}")


def _pass_gate(server: Server, browser: dict[str, str]) -> Request:
    """Follows the gate's redirects, and returns the proxy's question for a browser that has entered."""

    def check(uri: str, cookie: dict[str, str]) -> Request:
        original = {"X-Forwarded-Method": "GET", "X-Forwarded-Proto": "https", "X-Forwarded-Host": GATE_HOST}
        page = {"Accept": "text/html", "Sec-Fetch-Mode": "navigate", "Sec-Fetch-Dest": "document"}
        return Request("GET", "/auth/check", {**original, "X-Forwarded-Uri": uri, **page, **cookie})

    sent_away = server.send(check("/", {}))
    sent_back = server.send(Request("GET", _target(sent_away), browser))
    entered = check("/", _cookie(server.send(check(_target(sent_back), _cookie(sent_away)))))
    if server.send(entered).status != 200:
        raise SystemExit("the gate did not let the browser in")
    return entered


def _target(reply: Reply) -> str:
    address = urlsplit(reply.headers["Location"])
    return f"{address.path}?{address.query}"


def _cookie(reply: Reply) -> dict[str, str]:
    return {"Cookie": "; ".join(line.partition(";")[0] for line in reply.headers.get_all("Set-Cookie", []))}
