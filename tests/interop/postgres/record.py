#!/usr/bin/env python3
"""Records a real PostgreSQL's answers in src/store/sql/tests/answers.txt.

Usage: record.py BIN, where BIN holds initdb, pg_ctl and psql. The server runs in a
temporary directory, on a Unix socket only; as `nobody` when this script runs as root.
"""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

TESTS = Path(__file__).resolve().parents[3] / "src/store/sql/tests"
USER = "nobody" if os.geteuid() == 0 else None
TABLES = ['"user"', "user_history", "role", "session", "client"]
COLUMNS = (
    "id text, txid bigint, cts timestamptz, ts timestamptz,"
    " resource_type text, status text, resource jsonb"
)


class QueryError(Exception):
    """PostgreSQL refused a statement."""


@contextmanager
def server(binaries: Path) -> Iterator[list[str]]:
    """Runs a throw-away server, and yields the psql command that reaches it."""
    with tempfile.TemporaryDirectory() as home:
        if USER:
            shutil.chown(home, USER)

        def run(program: str, *arguments: str) -> None:
            command = [str(binaries / program), "-D", "data", *arguments]
            subprocess.run(command, cwd=home, user=USER, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "postgres", "-A", "trust", "--locale=C", "--lc-ctype=C.UTF-8")
        options = f"-k {home} -c listen_addresses= -c timezone=UTC"
        run("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield [str(binaries / "psql"), "-h", home, "-U", "postgres"]
        finally:
            run("pg_ctl", "-w", "stop")


def execute(psql: list[str], script: str) -> list[str]:
    command = [*psql, "-XqAt", "-v", "ON_ERROR_STOP=1"]
    done = subprocess.run(command, input=script, capture_output=True, text=True, check=False)
    if done.returncode == 3:
        raise QueryError(done.stderr.partition("ERROR:")[2].strip().splitlines()[0])
    done.check_returncode()
    return done.stdout.splitlines()


def literal(value: object) -> str:
    """A parameter as a driver types it: a string's type is left to its context."""
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, (list, dict)):
        return literal(json.dumps(value)) + "::jsonb"
    return f"({json.dumps(value)})"


def substitute(case: str) -> str:
    sql, _, parameters = case.partition(" -- with ")
    values = map(literal, json.loads(parameters or "[]"))
    sql = re.sub(r"\?\??", lambda mark: "?" if mark[0] == "??" else f" {next(values)} ", sql)
    return sql.rstrip("; ")


def read_row(line: str, types: list[str]) -> dict[str, object]:
    """Numbers repeated column names and writes instants as Wardkey's replies do."""
    objects: list[list[tuple[str, object]]] = []

    def keep(pairs: list[tuple[str, object]]) -> dict[str, object]:
        objects.append(pairs)
        return dict(pairs)

    json.loads(line, object_pairs_hook=keep)
    row: dict[str, object] = {}
    for (name, value), kind in zip(objects[-1], types, strict=True):
        if kind == "timestamp with time zone" and isinstance(value, str):
            instant = datetime.fromisoformat(value).isoformat(timespec="microseconds")
            value = instant.replace("+00:00", "Z")
        names = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2)))
        row[next(each for each in names if each not in row)] = value
    return row


def answer(psql: list[str], case: str) -> str:
    sql = substitute(case)
    try:
        types = [line.rpartition("|")[2] for line in execute(psql, f"{sql} \\gdesc")]
        lines = execute(psql, f"select row_to_json(answer) from ({sql}) answer")
    except QueryError as error:
        return f"error: {error}"
    return json.dumps([read_row(line, types) for line in lines], ensure_ascii=False)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    answers = TESTS / "answers.txt"
    lines: list[str] = []
    with server(Path(sys.argv[1]).resolve()) as psql:
        for table in TABLES:
            key = "id, txid" if table.endswith("_history") else "id"
            execute(psql, f"create table {table} ({COLUMNS}, primary key ({key}))")
        execute(psql, (TESTS / "rows.sql").read_text(encoding="utf-8"))
        for line in answers.read_text(encoding="utf-8").splitlines():
            if not line or line.startswith("#"):
                lines.append(line)
            elif not line.startswith("  => "):
                lines += [line, f"  => {answer(psql, line)}"]
    answers.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
