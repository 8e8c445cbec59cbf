"""schemathesis calls every operation of /openapi.json as `root`, with sound and unsound input.

It loads this file for its hook too. OPENAPI_EXAMPLES and OPENAPI_SEED make a longer or another run.
"""

import json
import os
import subprocess
import sys
import urllib.request

import schemathesis

#: Fields that would make the server call an address.
ADDRESSES = {"jwks_uri", "webhook"}
#: Types that do so by their nature. They are written to, but never with a body that can be stored.
CALLERS = ("IdentityProvider", "TokenIntrospector")
#: No mail server is set up, and `$send` says so with a 503.
CONFIG = """
[[operations]]
include-path-regex = '[$]send$'
checks.not_a_server_error.expected-statuses = ["2xx", "4xx", "503"]
"""


def harmless(value):
    if isinstance(value, dict):
        return {name: harmless(it) for name, it in value.items() if name not in ADDRESSES}
    if isinstance(value, list):
        return [harmless(it) for it in value]
    return value


@schemathesis.hook
def before_call(context, case, kwargs):
    """Keeps a generated address from being called, by the server or by schemathesis."""
    kwargs["allow_redirects"] = False
    if isinstance(case.body, (dict, list)):
        case.body = harmless(case.body)
    request = repr((case.path, case.path_parameters, case.body))
    is_write = case.method.upper() in ("POST", "PUT", "PATCH") and "$validate" not in case.path
    if is_write and any(word in request for word in (*CALLERS, *ADDRESSES)):
        case.body, case.media_type = "unstorable", "application/json"


def test_no_generated_request_gets_a_server_error_or_no_answer(wardkey, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{wardkey.url}/openapi.json"),
        f"--header=Authorization: {wardkey.authorization}",
        f"--max-examples={os.environ.get('OPENAPI_EXAMPLES', '5')}",
        f"--seed={os.environ.get('OPENAPI_SEED', '1')}",
        "--checks=not_a_server_error",
        "--phases=fuzzing",
        "--request-timeout=60",
        "--suppress-health-check=all",
        "--generation-database=none",
        "--generation-with-security-parameters=false",
        "--no-shrink",
    ]
    subprocess.run(command, cwd=tmp_path, env={**os.environ, "SCHEMATHESIS_HOOKS": __file__}, check=True)

    log = (tmp_path / "server.log").read_text()
    assert "status=201" in log and "panicked" not in log and "status=500" not in log

    # This also shows that `root` kept its rights to the end.
    def total(kind):
        request = urllib.request.Request(f"{wardkey.url}/{kind}", headers={"Authorization": wardkey.authorization})
        with urllib.request.urlopen(request) as reply:
            return json.load(reply)["total"]

    assert [total(kind) for kind in CALLERS] == [0, 0]
