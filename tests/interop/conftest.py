"""Runs the Wardkey binary on a data file of its own."""

import base64
import os
import re
import socket
import subprocess
from dataclasses import dataclass

import pytest

SECRET = "harbor-lamp-7"


@dataclass
class Server:
    url: str
    #: The Authorization header of `root`, the client with full access.
    authorization: str = "Basic " + base64.b64encode(f"root:{SECRET}".encode()).decode()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def settings():
    """Further variables for the server. A test overrides this by parametrizing it."""
    return {}


@pytest.fixture
def wardkey(tmp_path, settings):
    assert "WARDKEY_BIN" in os.environ, "start the tests with tests/interop/run"
    env = {
        "BOX_WEB_PORT": str(free_port()),
        "BOX_ADMIN_PASSWORD": "tidy-otter-41",
        "BOX_ROOT_CLIENT_SECRET": SECRET,
        "WARDKEY_SCRYPT_COST": "10,8,1",
        **settings,
    }
    log = tmp_path / "server.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [os.environ["WARDKEY_BIN"]],
            cwd=tmp_path,
            env=env,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as server,
    ):
        try:
            greeting = re.compile(r"Wardkey is listening on \S+ at (\S+)")
            started = next(filter(None, map(greeting.match, server.stdout)), None)
            assert started, f"Wardkey did not start: {log.read_text()}"
            yield Server(started[1])
        finally:
            server.terminate()
