"""Compares two replicas with a plain model, under writes, refits, upgrades and random faults.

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
FAULTS_PER_ROUND = 22
WRITERS = 3
LATEST_LABEL = "SELECT label FROM model WHERE displaced_at IS NULL"


class Faults:
    def __init__(self, seed: int, replicas: Sequence[Replica]) -> None:
        self.rng, self.replicas = random.Random(seed), replicas
        self.version = 0

    def kinds(self) -> list[Callable[[], None]]:
        return [self.kill, self.pause, self.pause_during_refit, self.upgrade, self.roll_back]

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

    def replace(self, server: Replica, version: int) -> None:
        """Another seed changes the model's key, as another release of the same storage format does."""
        server.kill()
        server.variables["RANKWISE_MODEL_SEED"] = str(version)
        self.revive()
        self.hold()

    def upgrade(self) -> None:
        self.version += 1
        for server in self.replicas:
            self.replace(server, self.version)

    def roll_back(self) -> None:
        server = self.rng.choice(self.replicas)
        self.replace(server, self.version + 1)
        self.replace(server, self.version)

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
            return str(database.execute(LATEST_LABEL).fetchone()[0])

    def kill_both(self) -> None:
        for server in self.replicas:
            server.kill()

    def lock_database(self) -> None:
        with self.connect() as database:
            database.execute("BEGIN IMMEDIATE")
            self.hold()


class Cluster:
    """A primary and its standby, behind proxies. Each replica lists both servers, and reads users from the standby."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self.lives = [stack.enter_context(contextlib.ExitStack()) for _ in range(2)]
        first = self.lives[0].enter_context(postgres())
        first.create("faults")
        self.servers = [first, self.lives[1].enter_context(postgres(copy_of=first, follows=True))]
        self.primary_at = 0
        # For each server, a proxy for each replica.
        self.proxies = [[Proxy(server.port) for _ in range(2)] for server in self.servers]
        self.read_proxy = Proxy(self.standby.port)

    @property
    def primary(self) -> Postgres:
        return self.servers[self.primary_at]

    @property
    def standby(self) -> Postgres:
        return self.servers[1 - self.primary_at]

    def url(self, replica_at: int) -> str:
        hosts = ",".join(f"127.0.0.1:{proxies[replica_at].port}" for proxies in self.proxies)
        return f"postgres://postgres@{hosts}/faults?sslmode=disable&target_session_attrs=read-write"

    def switch_over(self) -> None:
        self.primary.hand_over_to(self.standby)
        self.primary_at = 1 - self.primary_at

    def rebuild_standby(self) -> None:
        at = 1 - self.primary_at
        self.lives[at].close()
        self.servers[at] = self.lives[at].enter_context(postgres(copy_of=self.primary, follows=True))
        for proxy in [*self.proxies[at], self.read_proxy]:
            proxy.target = self.standby.port
        self.read_proxy.cut()


class PostgresFaults(Faults):
    def __init__(self, seed: int, replicas: Sequence[Replica], cluster: Cluster) -> None:
        super().__init__(seed, replicas)
        self.cluster = cluster

    @property
    def proxies(self) -> list[Proxy]:
        return [*self.cluster.proxies[self.cluster.primary_at], self.cluster.read_proxy]

    def kinds(self) -> list[Callable[[], None]]:
        often = [*super().kinds(), self.cut, self.silence, self.silence_a_commit, self.lose_route, self.lag]
        return [*often, *often, self.restart_database, self.switch_over]

    def saved_label(self) -> str:
        return self.cluster.primary.sql("faults", LATEST_LABEL)

    def lag(self) -> None:
        """Only a replica that does not fit reads from the standby."""
        server = self.replicas[1]
        if "--no-fit" not in server.flags:
            server.kill()
            server.start(["--no-fit"])
        self.cluster.standby.sql("postgres", "SELECT pg_wal_replay_pause()")
        self.hold()
        self.cluster.standby.sql("postgres", "SELECT pg_wal_replay_resume()")

    def switch_over(self) -> None:
        self.cluster.switch_over()
        self.hold()
        self.cluster.rebuild_standby()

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
        self.cluster.primary.control("crash")
        self.cluster.primary.control("resume")


def run(faults: Faults, count: int, seed: int) -> None:
    writers = [Writer(f"w{at}", seed, faults.replicas) for at in range(WRITERS)]
    done: collections.Counter[str] = collections.Counter()
    saved_revision, settling = 0, []
    waiting: list[Callable[[], None]] = []
    while done.total() < count:
        stop = threading.Event()
        with ThreadPoolExecutor(WRITERS) as threads:
            running = [threads.submit(writer.run, stop) for writer in writers]
            try:
                for _ in range(min(FAULTS_PER_ROUND, count - done.total())):
                    time.sleep(faults.rng.uniform(0.1, 0.5))
                    # They are drawn without replacement, so that a short run has every kind.
                    waiting = waiting or faults.rng.sample(faults.kinds(), len(faults.kinds()))
                    fault = waiting.pop()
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
    parser.add_argument("--faults", type=int, default=22)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        if args.database == "sqlite":
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "faults.db")
            replicas = [stack.enter_context(replica(args.binary, f"sqlite://{path}", SETTINGS)) for _ in range(2)]
            run(SqliteFaults(args.seed, replicas, path), args.faults, args.seed)
        else:
            cluster = Cluster(stack)
            settings = {**SETTINGS, "READ_DATABASE": cluster.standby.url("faults", cluster.read_proxy.port)}
            replicas = [stack.enter_context(replica(args.binary, cluster.url(at), settings)) for at in range(2)]
            run(PostgresFaults(args.seed, replicas, cluster), args.faults, args.seed)


if __name__ == "__main__":
    main()
