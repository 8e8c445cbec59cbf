"""Measures Wardkey against its targets, and prints the medians as Markdown tables."""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import front
import people
import review
import servers
import trail
import work
from servers import Load, Request, Server

NAMES = {
    "opaque": "`client_credentials`, opaque",
    "jwt": "`client_credentials`, RS256 JWT",
    "introspection": "Introspection",
    "userinfo": "`/auth/userinfo`",
    "gate": "`/auth/check`, 1,000 policies",
    "password": "Password sign-in",
}
WAITS = {
    "sso": "Single sign-on into an app: a code, then its tokens",
    "refresh": "Refresh, with an ID token",
    "gate app": "A browser's request at the gate",
}
USERS = 100_000
Runs = dict[tuple[str, str], Callable[[], Load]]
# Sign-ins are so few each second that a short run would be mostly rounding.
PASSWORD_SECONDS = 10


class Benchmark:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.binary: Path = options.binary.resolve()
        self.bare: Path = options.bare
        self.rounds: int = options.rounds
        self.seconds: int = options.seconds
        self.events: int = options.events
        self.folder = folder
        self.import_seconds: dict[int, float] = {}

    def rates(self) -> None:
        with self._prepared("rates", USERS) as ours, servers.peer() as peer:
            runs = self._runs("ours", ours, work.of_wardkey(ours)) | self._runs("peer", peer, work.of_both(peer))
            runs["jwt", "bare"] = partial(self._bare, "sign")
            runs["password", "bare"] = partial(self._bare, "scrypt")
            load = self._medians(runs)
        table("Work", "Per second", "CPU each", "Compared with", "Its rate", "Its CPU", "Ratio", "Target")
        for kind, label, other, target in [
            ("opaque", "the peer", ("opaque", "peer"), 3),
            ("jwt", "the peer", ("jwt", "peer"), 1.8),
            ("jwt", "bare signing", ("jwt", "bare"), 0.75),
            ("introspection", "the peer", ("introspection", "peer"), 8),
            ("userinfo", "our introspection", ("introspection", "ours"), 0.7),
            ("gate", "our introspection", ("introspection", "ours"), 0.7),
            ("password", "bare scrypt", ("password", "bare"), 0.9),
        ]:
            ratio = load[kind, "ours"].rate / load[other].rate
            row(NAMES[kind], *costs(load[kind, "ours"]), label, *costs(load[other]), f"{ratio:.2f}", verdict(ratio, target))

    def people(self) -> None:
        table("Work", "Per second", "CPU each", "p99 of a request", "p99 with one connection")
        with self._prepared("people", USERS) as server:
            kinds = people.of_wardkey(server)
            alone = {(kind, "alone"): partial(server.load, kinds[kind], self.seconds, 1) for kind in kinds}
            load = self._medians(self._runs("ours", server, kinds) | alone)
        for kind, name in WAITS.items():
            row(name, *costs(load[kind, "ours"]), *(f"{load[kind, who].p99_ms:.1f} ms" for who in ("ours", "alone")))

    def footprint(self) -> None:
        with self._prepared("footprint", USERS) as server, ThreadPoolExecutor() as background:
            checks = work.introspections(server)
            storm = background.submit(server.load, work.sign_ins(), self.rounds * self.seconds + 3, 200)
            time.sleep(2)
            p99 = statistics.median(server.load(checks, self.seconds).p99_ms for _ in range(self.rounds))
            storm.result()
            peak = server.megabytes("VmHWM")
        starts, idle = [], []
        for _ in range(5):
            with servers.wardkey(self.binary, self.folder / "footprint.db") as server:
                time.sleep(1.5)
                starts.append(server.start_ms)
                idle.append(server.megabytes())
        table("Footprint", "Measured", "Target")
        for name, value, unit, limit in [
            ("Token checks while 200 connections try passwords, p99", p99, "ms", 50),
            ("Peak memory meanwhile", peak, "MB", 150),
            ("Idle memory", statistics.median(idle), "MB", 15),
            ("Start to first reply", statistics.median(starts), "ms", 50),
            ("Stripped binary", self.binary.stat().st_size / 1e6, "MB", 30),
        ]:
            row(name, f"{value:.1f} {unit}", f"{limit} {unit}, {'met' if value <= limit else '**missed**'}")

    def scale(self) -> None:
        with self._prepared("small", USERS // 10) as small, self._prepared("large", USERS) as large:
            work.add_sessions(small, 100_000)
            work.add_sessions(large, 1_000_000)
            runs = self._runs("small", small, work.of_wardkey(small)) | self._runs("large", large, work.of_wardkey(large))
            rate = {key: load.rate for key, load in self._medians(runs).items()}
        table("Per second", "10,000 users, 100,000 Sessions", "Ten times as many", "Ratio", "Target")
        for size, users in ("small", USERS // 10), ("large", USERS):
            rate["import", size] = users / self.import_seconds[users]
        for kind, name in (NAMES | {"import": "Users imported"}).items():
            ratio = rate[kind, "large"] / rate[kind, "small"]
            row(name, figure(rate[kind, "small"]), figure(rate[kind, "large"]), f"{ratio:.2f}", verdict(ratio, 0.8))

    def fhir(self) -> None:
        table("In front of a FHIR server", "Measured", "CPU each", "Compared with", "Ratio", "Target")
        with front.upstream(self.folder / "upstream") as backend:
            self._front(backend, "audited")
            self._front(backend, "audit off", "--audit=false")

    def audit(self) -> None:
        table("Events verified", "Seconds", "Per second", "Peak memory")
        for count in self.events // 10, self.events:
            files = self.binary, self.folder / f"trail-{count}.db", self.folder / f"trail-{count}.key"
            trail.fill(*files, count)
            events, seconds, peak = map(statistics.median, zip(*(trail.verify(*files) for _ in range(self.rounds)), strict=True))
            row(f"{events:,.0f}", f"{seconds:.1f}", figure(events / seconds), f"{peak:.1f} MB")

    def review(self) -> None:
        review.report(self.binary, self.folder)

    def _front(self, backend: Server, label: str, *flags: str) -> None:
        """The gate audits no admitted request, so only the rows without auditing compare like with like."""
        flags += ("--fhir-upstream", f"http://127.0.0.1:{backend.port}/fhir")
        with (
            servers.wardkey(self.binary, self.folder / f"{label}.db", *flags) as ours,
            front.gate(self.folder / "gate", ours, backend) as nginx,
        ):
            headers = front.patients_app(ours)
            reads = {"read": [Request("GET", front.READ, headers)]}
            load = self._medians(self._runs("front", ours, reads) | self._runs("gate", nginx, reads))
            search = [Request("GET", front.SEARCH, headers)]
            cpu = statistics.median(ours.load(search, self.seconds, 2).cpu_us / 1000 for _ in range(self.rounds))
        fronted, gate = load["read", "front"], load["read", "gate"]
        compared, ratio = f"nginx with `/auth/check`, {figure(gate.rate)}", fronted.rate / gate.rate
        row(f"2 KB reads per second, {label}", *costs(fronted), compared, f"{ratio:.2f}", verdict(ratio, 1))
        row(f"A page of 100 entries, {label}", "", f"{cpu:.2f} ms", "", "", f"2 ms, {'met' if cpu < 2 else '**missed**'}")

    def _prepared(self, name: str, users: int) -> Server:
        """A configured server on a new data file. Each number of users is imported once."""
        imported, data_file = self.folder / f"users-{users}.db", self.folder / f"{name}.db"
        if users not in self.import_seconds:
            self.import_seconds[users] = work.import_users(self.binary, imported, users)
        shutil.copy(imported, data_file)
        os.sync()
        server = servers.wardkey(self.binary, data_file)
        work.configure(server)
        return server

    def _runs(self, who: str, server: Server, kinds: dict[str, list[Request]]) -> Runs:
        def run(kind: str) -> Load:
            return server.load(kinds[kind], PASSWORD_SECONDS if kind == "password" else self.seconds)

        for kind in kinds.keys() - {"password"}:
            server.load(kinds[kind], 1)
        return {(kind, who): partial(run, kind) for kind in kinds}

    def _medians(self, runs: Runs) -> dict[tuple[str, str], Load]:
        """Every round takes each run once, with the runs of one kind next to each other."""
        rounds = [{key: runs[key]() for key in sorted(runs)} for _ in range(self.rounds)]
        return {key: sorted((it[key] for it in rounds), key=lambda it: it.rate)[self.rounds // 2] for key in runs}

    def _bare(self, operation: str) -> Load:
        """It keeps every core busy."""
        rate = float(subprocess.check_output([self.bare, operation, str(self.seconds)]))
        return Load(count=round(rate * 1000), seconds=1000, p99_ms=0, cpu_seconds=1000 * len(os.sched_getaffinity(0)))


def costs(load: Load) -> tuple[str, str]:
    return figure(load.rate), f"{load.cpu_us:,.0f} µs" if load.cpu_us < 10_000 else f"{load.cpu_us / 1000:.0f} ms"


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def figure(rate: float) -> str:
    return f"{rate:.1f}" if rate < 100 else f"{round(rate, -1):,.0f}"


def verdict(ratio: float, target: float) -> str:
    return f"{target}, {'met' if ratio >= target else '**missed**'}"


def main() -> None:
    parts = ["rates", "people", "footprint", "scale", "fhir", "audit", "review"]
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("--only", choices=parts, help="measure one part")
    parser.add_argument("--rounds", type=int, default=3, help="runs behind each median (3)")
    parser.add_argument("--seconds", type=int, default=4, help="length of a run (4)")
    parser.add_argument("--events", type=int, default=1_000_000, help="length of the longer audit trail (1000000)")
    parser.add_argument("--binary", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--bare", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    # Beside the binary and not in /tmp, which may be memory and would make flushing to disk free.
    # The path is absolute, because nginx reads a relative one from a folder of its own.
    with tempfile.TemporaryDirectory(dir=options.binary.resolve().parent) as folder:
        benchmark = Benchmark(options, Path(folder))
        for part in [options.only] if options.only else parts:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
