"""Compares two replicas with a plain model, under writes, refits and random faults.

No acknowledged write may be lost or doubled, no deletion may come undone, no older model may be saved over a newer,
and the replicas must agree soon after the faults stop. The seed fixes the writes and the faults, but not their timing.
"""

import argparse
import collections
import contextlib
import json
import random
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rig import Postgres, Proxy, Replica, eventually, expect, postgres, replica
from workload import Writer, check_settled

STALL_SECONDS = 1.0
SETTINGS = {
    "STORAGE_STALL_SECONDS": str(STALL_SECONDS),
    "STORAGE_POLL_SECONDS": "0.1",
    "REFIT_DELAY_SECONDS": "0.3",
    "THREADS": "1",
    "MODEL_SWEEPS": "2",
    "MODEL_DRAWS": "20",
    "MODEL_SAMPLED_USERS": "8",
    "LOG_LEVEL": "warn",
}
FAULTS_PER_ROUND = 20
WRITERS = 3


class Faults:
    def __init__(self, seed: int, replicas: Sequence[Replica]) -> None:
        self.rng, self.replicas = random.Random(seed), replicas

    def kinds(self) -> list[Callable[[], None]]:
        return [self.kill, self.pause, self.pause_during_refit]

    def saved_label(self) -> str:
        raise NotImplementedError

    def hold(self) -> None:
        """Sometimes for longer than a lock or a lease lasts."""
        time.sleep(STALL_SECONDS * self.rng.choice([0.1, 0.3, 0.6, 1.6]))

    def revive(self) -> None:
        """As a supervisor would. A server exits if its database is away as it starts."""
        for server in self.replicas:
            if server.process.poll() is not None:
                expect("panicked" not in server.log(), "a replica panicked")
                server.start(["--no-fit"] if server is self.replicas[1] and time.time_ns() % 3 == 0 else [])

    def are_up(self) -> bool:
        self.revive()
        return all(server.is_ready() for server in self.replicas)

    def kill(self) -> None:
        self.rng.choice(self.replicas).kill()

    def pause(self) -> None:
        with self.rng.choice(self.replicas).paused():
            self.hold()

    def pause_during_refit(self) -> None:
        server = self.rng.choice(self.replicas)
        threading.Thread(target=server.call, args=("POST", "/refit"), daemon=True).start()
        time.sleep(self.rng.uniform(0.002, 0.04))
        with server.paused():
            self.hold()


class SqliteFaults(Faults):
    def __init__(self, seed: int, replicas: Sequence[Replica], path: Path) -> None:
        super().__init__(seed, replicas)
        self.path = path

    def kinds(self) -> list[Callable[[], None]]:
        return [*super().kinds(), self.kill_both, self.lock_database]

    def connect(self) -> contextlib.closing[sqlite3.Connection]:
        return contextlib.closing(sqlite3.connect(self.path, timeout=60, isolation_level=None))

    def saved_label(self) -> str:
        with self.connect() as database:
            return str(database.execute("SELECT coalesce(max(label), '') FROM model").fetchone()[0])

    def kill_both(self) -> None:
        for server in self.replicas:
            server.kill()

    def lock_database(self) -> None:
        with self.connect() as database:
            database.execute("BEGIN IMMEDIATE")
            self.hold()


class PostgresFaults(Faults):
    def __init__(self, seed: int, replicas: Sequence[Replica], server: Postgres, proxies: Sequence[Proxy]) -> None:
        super().__init__(seed, replicas)
        self.server, self.proxies = server, proxies

    def kinds(self) -> list[Callable[[], None]]:
        often = [*super().kinds(), self.cut, self.silence, self.silence_a_commit, self.lose_route]
        return [*often, *often, self.restart_database]

    def saved_label(self) -> str:
        return self.server.sql("faults", "SELECT label FROM model")

    def cut(self) -> None:
        self.rng.choice(self.proxies).cut()

    def silence(self) -> None:
        proxy = self.rng.choice(self.proxies)
        proxy.cut(only_silent=True)
        proxy.silence()

    def silence_a_commit(self) -> None:
        self.rng.choice(self.proxies).trigger = b"COMMIT"

    def lose_route(self) -> None:
        proxy = self.rng.choice(self.proxies)
        proxy.silence_new = True
        proxy.silence()
        self.hold()
        proxy.silence_new = False

    def restart_database(self) -> None:
        self.server.control("crash")
        self.server.control("resume")


def run(faults: Faults, count: int, seed: int) -> None:
    writers = [Writer(f"w{at}", seed, faults.replicas) for at in range(WRITERS)]
    done: collections.Counter[str] = collections.Counter()
    saved_revision, settling = 0, []
    while done.total() < count:
        stop = threading.Event()
        with ThreadPoolExecutor(WRITERS) as threads:
            running = [threads.submit(writer.run, stop) for writer in writers]
            try:
                for _ in range(min(FAULTS_PER_ROUND, count - done.total())):
                    time.sleep(faults.rng.uniform(0.1, 0.5))
                    fault = faults.rng.choice(faults.kinds())
                    fault()
                    done[fault.__name__] += 1
                    faults.revive()
                    revision = json.loads(faults.saved_label())["position"]["revision"]
                    expect(revision >= saved_revision, f"a model of revision {revision} replaced {saved_revision}")
                    saved_revision = revision
                back = eventually("both were up", faults.are_up)
            finally:
                stop.set()
        for writer in running:
            writer.result()
        settling.append(back + check_settled(faults.replicas, writers))
        print(f"{done.total()} faults; settled in {settling[-1]:.1f} s", flush=True)
    acknowledged, repeated = sum(w.acknowledged for w in writers), sum(w.repeated for w in writers)
    deleted = sum(len(writer.deleted) for writer in writers)
    expect(acknowledged > count / 2, "too few writes got through to show anything")
    print(f"passed: {dict(done)}")
    print(f"{acknowledged} writes acknowledged, {deleted} of them deleting a user; {repeated} attempts repeated")
    print(f"settled in a median of {sorted(settling)[len(settling) // 2]:.1f} s, and at most {max(settling):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("database", choices=["sqlite", "postgres"])
    parser.add_argument("--faults", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        if args.database == "sqlite":
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "faults.db")
            replicas = [stack.enter_context(replica(args.binary, f"sqlite://{path}", SETTINGS)) for _ in range(2)]
            run(SqliteFaults(args.seed, replicas, path), args.faults, args.seed)
        else:
            server = stack.enter_context(postgres())
            server.create("faults")
            proxies = [Proxy(server.port), Proxy(server.port)]
            urls = [server.url("faults", proxy.port) + "?sslmode=disable" for proxy in proxies]
            replicas = [stack.enter_context(replica(args.binary, url, SETTINGS)) for url in urls]
            run(PostgresFaults(args.seed, replicas, server, proxies), args.faults, args.seed)


if __name__ == "__main__":
    main()
