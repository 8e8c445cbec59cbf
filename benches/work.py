"""What the servers are asked to do, and the data that Wardkey is given first."""

import base64
import hashlib
import json
import subprocess
import time
from pathlib import Path
from typing import Any

from servers import SECRET, Request, Server, as_client

PASSWORD = "tidy-otter-41"
HOST = "fhir.example"
POLICIES = 1000
TOKENS = 500
SIGNED_IN_USERS = 16

OPAQUE = as_client("opaque", "/auth/token", "grant_type=client_credentials")
JWT = as_client("jwt", "/auth/token", "grant_type=client_credentials")


def import_users(binary: Path, data_file: Path, count: int) -> float:
    """Imports users who share one hash of the default cost, and returns the seconds that took."""
    salt = bytes(16)
    key = hashlib.scrypt(PASSWORD.encode(), salt=salt, n=2**15, r=8, p=3, maxmem=2**26, dklen=32)
    stored = f"$s0$f0803${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"
    export = data_file.with_suffix(".ndjson")
    with export.open("w") as file:
        for n in range(count):
            user = {"id": f"u{n}", "userName": f"user{n}", "email": f"user{n}@clinic.example", "password": stored}
            print(json.dumps({"resourceType": "User", **user}), file=file)
    began = time.perf_counter()
    subprocess.run([binary, "import", export, "--db", data_file], check=True, capture_output=True)
    return time.perf_counter() - began


def configure(server: Server) -> None:
    """An idle limit, two clients, and Matcho policies for the gate that are each linked to a user."""

    def client(name: str, **options: str) -> dict[str, Any]:
        flow = {"access_token_expiration": 3600, **options}
        auth = {"client_credentials": flow, "password": flow}
        return {"resourceType": "Client", "id": name, "secret": SECRET, "grant_types": list(auth), "auth": auth}

    def policy(n: int) -> dict[str, Any]:
        pattern = {"request-method": "get", "uri": "#^/fhir/Patient/[^/]+$", "user": {"id": f"u{n}"}}
        rule = {"engine": "matcho", "matcho": pattern, "hosts": [HOST], "link": [{"reference": f"User/u{n}"}]}
        return {"resourceType": "AccessPolicy", "id": f"p{n}", **rule}

    idle_limit = {"resourceType": "AuthConfig", "id": "default", "idleTimeout": 3600}
    resources = [idle_limit, client("opaque"), client("jwt", token_format="jwt"), *map(policy, range(POLICIES))]
    entries = [{"resource": r, "request": {"method": "PUT", "url": f"{r['resourceType']}/{r['id']}"}} for r in resources]
    server.call(as_client("root", "/", json.dumps({"type": "transaction", "entry": entries}), "application/json"))


def add_sessions(server: Server, count: int) -> None:
    while count > 0:
        count -= server.load([OPAQUE], 5 if count > 100_000 else 1).count


def introspections(server: Server) -> list[Request]:
    tokens = [server.call(OPAQUE)["access_token"] for _ in range(TOKENS)]
    requests = [as_client("opaque", "/auth/introspect", f"token={token}") for token in tokens]
    if not all(server.call(request)["active"] for request in requests):
        raise SystemExit("a fresh token is not active")
    return requests


def sign_ins(count: int = POLICIES) -> list[Request]:
    forms = (f"grant_type=password&username=user{n}&password={PASSWORD}" for n in range(count))
    return [as_client("opaque", "/auth/token", form) for form in forms]


def of_wardkey(server: Server) -> dict[str, list[Request]]:
    """Each kind of work by its name, as the requests to send in turn."""
    tokens = [server.call(request)["access_token"] for request in sign_ins(SIGNED_IN_USERS)]
    bearers = [{"Authorization": f"Bearer {token}"} for token in tokens]
    original = {"X-Forwarded-Method": "GET", "X-Forwarded-Host": HOST, "X-Forwarded-Uri": "/fhir/Patient/1"}
    return of_both(server) | {
        "userinfo": [Request("GET", "/auth/userinfo", bearer) for bearer in bearers],
        "gate": [Request("GET", "/auth/check", bearer | original) for bearer in bearers],
        "password": sign_ins(),
    }


def of_both(server: Server) -> dict[str, list[Request]]:
    if server.call(JWT)["access_token"].count(".") != 2:
        raise SystemExit("the JWT client got no JWT")
    return {"opaque": [OPAQUE], "jwt": [JWT], "introspection": introspections(server)}
