"""Times an import and a restart of generated events, beside the least that the database needs for each.

An import is compared with a bulk load into one table with one index on SQLite, and with a COPY into rankwise's own
tables on PostgreSQL. A restart, with a saved model, is compared with a scan of the events by user and time.
"""

import argparse
import contextlib
import functools
import random
import sqlite3
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from rig import Postgres, expect, postgres
from server import serving

Event = tuple[str, str, int]
SCAN = "SELECT user_id, item_id, sort_time, has_time, kind, quantity FROM events ORDER BY user_id, sort_time"
COLUMNS = "arrival, sort_time, fingerprint, quantity, has_time, has_rating, user_id, item_id"


def seconds(work: Callable[[], object]) -> float:
    began = time.monotonic()
    work()
    return time.monotonic() - began


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


class SqliteTrial:
    def __init__(self, folder: Path, events: list[Event]) -> None:
        self.folder, self.events = folder, events

    def create(self, name: str) -> str:
        return f"sqlite://{self.folder / name}"

    def load_plainly(self, name: str) -> float:
        def load() -> None:
            with contextlib.closing(sqlite3.connect(self.folder / name)) as database:
                database.execute("PRAGMA journal_mode = WAL")
                database.execute("CREATE TABLE events (user TEXT, item TEXT, time INTEGER)")
                database.executemany("INSERT INTO events VALUES (?, ?, ?)", self.events)
                database.execute("CREATE INDEX by_user ON events (user, time)")
                database.commit()

        return seconds(load)

    def scan(self, name: str) -> None:
        with contextlib.closing(sqlite3.connect(self.folder / name)) as database:
            expect(sum(1 for _ in database.execute(SCAN)) == len(self.events), "events are missing")


class PostgresTrial:
    def __init__(self, folder: Path, events: list[Event], server: Postgres, binary: str) -> None:
        self.server, self.binary = server, binary
        self.rows, self.items = folder / "rows", folder / "items.csv"
        self.items.write_text("item,title\na,A\n")
        with self.rows.open("w") as file:
            for at, (user, item, moment) in enumerate(events, 1):
                file.write(f"{at}\t{moment}000000\t{at}\t1\t1\t0\t{user}\t{item}\n")

    def create(self, name: str) -> str:
        return self.server.create(name)

    def load_plainly(self, name: str) -> float:
        run(self.binary, "import", "--items", self.items, "--database", self.create(name))
        return seconds(lambda: self.server.sql(name, f"\\copy events ({COLUMNS}) FROM {self.rows}"))

    def scan(self, name: str) -> None:
        self.server.sql(name, f"\\copy ({SCAN}) TO /dev/null")


def report(what: str, own: list[float], plain: list[float]) -> None:
    ratio = statistics.median(a / b for a, b in zip(own, plain, strict=True))
    print(f"{what}: {statistics.median(own):.2f} s against {statistics.median(plain):.2f} s; ratio {ratio:.2f}")


def measure(binary: str, trial: SqliteTrial | PostgresTrial, log: Path, args: argparse.Namespace) -> None:
    imports, loads = [], []
    for at in range(args.rounds):
        url = trial.create(f"own_{at}")
        imports.append(seconds(functools.partial(run, binary, "import", log, "--database", url)))
        loads.append(trial.load_plainly(f"plain_{at}"))
    report("import", imports, loads)
    if args.no_restart:
        return
    run(binary, "fit", "--database", url)
    restarts, scans = [], []
    for _ in range(args.rounds):
        with serving([binary, "serve", "--database", url]) as client:
            restarts.append(client.start_seconds)
            expect(client.ok("GET", "/stats")["model"]["users_in_memory"], "the users were not loaded")
        scans.append(seconds(lambda: trial.scan(f"own_{args.rounds - 1}")))
    report("restart", restarts, scans)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--postgres", action="store_true", help="on a throwaway server, in place of SQLite")
    parser.add_argument("--events", type=int, default=1_500_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-restart", action="store_true", help="skip the restart, which needs a fit")
    args = parser.parse_args()
    rng = random.Random(1)
    users = args.events // 30
    events = [(f"u{rng.randrange(users)}", f"i{rng.randrange(2000)}", 1_700_000_000 + at) for at in range(args.events)]
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        log = folder / "log.csv"
        log.write_text("user,item,time\n" + "".join(f"{user},{item},{moment}\n" for user, item, moment in events))
        if args.postgres:
            measure(args.binary, PostgresTrial(folder, events, stack.enter_context(postgres()), args.binary), log, args)
        else:
            measure(args.binary, SqliteTrial(folder, events), log, args)


if __name__ == "__main__":
    main()
