"""A FHIR server that costs next to nothing, and the two ways of guarding it that are compared."""

import json
import shutil
from pathlib import Path
from typing import Any

from servers import SECRET, Request, Server, as_client
from work import HOST, PASSWORD

READ = "/fhir/Patient/p1"
SEARCH = "/fhir/Observation?_count=100"
RESOURCE_BYTES = 2048


def _padded(resource: dict[str, Any], key: str, item: dict[str, Any]) -> dict[str, Any]:
    """Grows a list of small values until the resource has 2 KB, since one long text is cheap to check."""
    resource = {**resource, "meta": {"versionId": "1", "lastUpdated": "2024-05-01T08:00:00Z"}, key: []}
    while len(_compact(resource)) < RESOURCE_BYTES:
        resource[key].append(item)
    return resource


def _compact(value: dict[str, Any]) -> str:
    return json.dumps(value, separators=(",", ":"))


def _page() -> dict[str, Any]:
    code = {"coding": [{"system": "http://loinc.org", "code": "8480-6", "display": "Systolic blood pressure"}]}
    component = {"code": code, "valueQuantity": {"value": 120, "unit": "mmHg", "system": "http://unitsofmeasure.org"}}
    common = {"resourceType": "Observation", "status": "final", "code": code, "subject": {"reference": "Patient/p1"}}
    resources = [_padded({**common, "id": f"o{n}"}, "component", component) for n in range(100)]
    entries = [{"fullUrl": f"http://127.0.0.1:{{port}}/fhir/Observation/{r['id']}", "resource": r} for r in resources]
    return {"resourceType": "Bundle", "type": "searchset", "total": 100, "entry": entries}


def _nginx(folder: Path, upstreams: str, locations: str) -> Server:
    """One process, without a log. A shell fills in the port, which is known only at the start."""
    folder.mkdir(exist_ok=True)
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    (folder / "template").write_text(
        f"""daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}
        http {{
            access_log off; keepalive_requests 1000000; default_type application/fhir+json;
            {" ".join(f"{kind}_temp_path {folder};" for kind in kinds)}
            {upstreams}
            server {{ listen 127.0.0.1:PORT; location = /ready {{ return 204; }} {locations} }}
        }}"""
    )
    script = 'sed "s/PORT/$1/" "$2/template" >"$2/nginx.conf" && exec "$3" -e stderr -c "$2/nginx.conf"'
    return Server(["sh", "-c", script, "sh", "{port}", str(folder), shutil.which("nginx") or "/usr/sbin/nginx"], "/ready")


def upstream(folder: Path) -> Server:
    """nginx, serving one Patient and one page of 100 Observations from files."""
    server = _nginx(folder, "", f"root {folder};")
    name = {"use": "official", "family": "Holt", "given": ["Mira"], "period": {"start": "1984-03-09"}}
    (folder / "fhir/Patient").mkdir(parents=True)
    (folder / "fhir/Patient/p1").write_text(_compact(_padded({"resourceType": "Patient", "id": "p1"}, "name", name)))
    (folder / "fhir/Observation").write_text(_compact(_page()).replace("{port}", str(server.port)))
    return server


def gate(folder: Path, wardkey: Server, backend: Server) -> Server:
    """nginx with `/auth/check`, keeping its connections to both servers open."""
    servers = {"wardkey": wardkey, "backend": backend}
    upstreams = " ".join(f"upstream {name} {{ server 127.0.0.1:{it.port}; keepalive 64; }}" for name, it in servers.items())
    kept = 'proxy_http_version 1.1; proxy_set_header Connection "";'
    locations = f"""
        location / {{ auth_request /_wardkey; {kept} proxy_pass http://backend; }}
        location = /_wardkey {{
            internal; {kept} proxy_pass http://wardkey/auth/check;
            proxy_pass_request_body off; proxy_set_header Content-Length "";
            proxy_set_header X-Original-Method $request_method; proxy_set_header X-Original-URI $request_uri;
            proxy_set_header X-Forwarded-Host {HOST};
        }}"""
    return _nginx(folder, upstreams, locations)


def patients_app(server: Server) -> dict[str, str]:
    """The headers of a token with `patient/*.rs`, which both the front and the gate admit."""
    policy = {"engine": "smart-on-fhir", "link": [{"reference": "Client/app"}]}
    resources = {
        "User/mira": {"password": PASSWORD, "fhirUser": {"reference": "Patient/p1"}},
        "Client/app": {"type": "smart-app", "secret": SECRET, "grant_types": ["password"]},
        "AccessPolicy/front": policy,
        "AccessPolicy/gate": {**policy, "hosts": [HOST]},
    }
    entries = [{"resource": it, "request": {"method": "PUT", "url": url}} for url, it in resources.items()]
    server.call(as_client("root", "/", json.dumps({"type": "transaction", "entry": entries}), "application/json"))
    form = f"grant_type=password&username=mira&password={PASSWORD}&scope=patient/*.rs"
    headers = {"Authorization": f"Bearer {server.call(as_client('app', '/auth/token', form))['access_token']}"}
    if len(server.call(Request("GET", SEARCH, headers))["entry"]) != 100:
        raise SystemExit("the page does not have its 100 entries")
    return headers
