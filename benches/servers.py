"""The servers under test, and the load that wrk puts on them."""

import base64
import http.client
import json
import os
import shlex
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

HERE = Path(__file__).resolve().parent
SECRET = "harbor-lamp-7"
CONNECTIONS = 32
FORM = "application/x-www-form-urlencoded"
# load.lua puts an authorization code here. It pads the code, so that Content-Length stays right.
CODE = "@" * 64


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    headers: dict[str, str] = field(default_factory=dict)
    body: str = ""

    def raw(self) -> str:
        headers = {"Host": "127.0.0.1", **self.headers, "Content-Length": str(len(self.body))}
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"{self.method} {self.path} HTTP/1.1\r\n{lines}\r\n{self.body}"


@dataclass(frozen=True)
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes


@dataclass(frozen=True)
class Load:
    count: int
    seconds: float
    p99_ms: float
    cpu_seconds: float

    @property
    def cpu_us(self) -> float:
        """The processor time that the server spent on each, in the kernel too."""
        return self.cpu_seconds * 1e6 / self.count

    @property
    def rate(self) -> float:
        return self.count / self.seconds


def as_client(client: str, path: str, body: str, media_type: str = FORM) -> Request:
    basic = base64.b64encode(f"{client}:{SECRET}".encode()).decode()
    return Request("POST", path, {"Authorization": f"Basic {basic}", "Content-Type": media_type}, body)


class Server:
    """A process that listens on a free loopback port, which stands for {port} in its command."""

    def __init__(self, command: list[str], probe: str) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port: int = free.getsockname()[1]
        began = time.perf_counter()
        command = [word.replace("{port}", str(self.port)) for word in command]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while not self._answers(probe):
            if self.process.poll() is not None or time.perf_counter() - began > 60:
                self.process.kill()
                raise SystemExit(f"this command did not start a server; run it to see why:\n{shlex.join(command)}")
            time.sleep(0.001)
        self.start_ms: float = (time.perf_counter() - began) * 1000

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.wait()

    def send(self, request: Request) -> Reply:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(request.method, request.path, request.body, request.headers)
        reply = connection.getresponse()
        text = reply.read()
        connection.close()
        if reply.status >= 400:
            raise SystemExit(f"{request.path} answered {reply.status}: {text[:300]!r}")
        return Reply(reply.status, reply.headers, text)

    def call(self, request: Request) -> Any:
        text = self.send(request).body
        return json.loads(text) if text else None

    def load(self, requests: list[Request], seconds: int, connections: int = CONNECTIONS) -> Load:
        """Any failed request voids the figure. A request and the exchange of its code count as one."""
        cpu_before = self._cpu_seconds()
        with tempfile.NamedTemporaryFile("w", newline="") as file:
            file.write("\0".join(request.raw() for request in requests))
            file.flush()
            options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout=120s", f"--script={HERE / 'load.lua'}"]
            output = subprocess.check_output(["wrk", *options, f"http://127.0.0.1:{self.port}", "--", file.name])
        cpu_seconds = self._cpu_seconds() - cpu_before
        result = json.loads(output.splitlines()[-1])
        if result.pop("failed"):
            raise SystemExit(f"requests to {requests[0].path} failed, which voids the figure:\n{output.decode()}")
        # This waits behind whatever the server still has to finish.
        self.send(requests[0])
        if CODE in requests[-1].body:
            result["count"] //= 2
        return Load(**result, cpu_seconds=cpu_seconds)

    def megabytes(self, kind: str = "VmRSS") -> float:
        """Resident memory now, or with VmHWM at its peak."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(kind)) * 1024 / 1e6

    def _cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def _answers(self, probe: str) -> bool:
        try:
            self.call(Request("GET", probe))
        except ConnectionError:
            return False
        return True


def peer() -> Server:
    return Server(["env", "NODE_ENV=production", "node", str(HERE / "peer.js"), "{port}", SECRET], "/jwks")


def wardkey(binary: Path, data_file: Path, *more: str) -> Server:
    """With default settings: full durability, the full hash cost, auditing and a log line per request."""
    flags = ["--db", str(data_file), "--port", "{port}", "--root-client-secret", SECRET]
    return Server([str(binary), *flags, *more, "--trusted-proxies", "127.0.0.1"], "/health")
