"""Makes PostgreSQL hang, fail over and refuse, one way at a time, and checks what rankwise does about each.

Usage: failures.py BINARY [NAME...]

It needs PostgreSQL, openssl and pgbouncer.
"""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rig import Postgres, Proxy, Replica, eventually, expect, postgres, replica
from server import free_port

STALL_SECONDS = 3
SETTINGS = {"STORAGE_STALL_SECONDS": str(STALL_SECONDS), "REFIT_DELAY_SECONDS": "3600", "MODEL_DRAWS": "20"}
RATINGS = "user,item,rating\nu,a,5\nu,b,1\nv,a,1\nv,b,2\n"
# What only the load for a fit sends.
LOADING_USERS = b"SELECT id, body FROM users WHERE id >"


class Scene:
    """A database of its own, and the replicas that a check starts on it."""

    def __init__(self, binary: str, server: Postgres, name: str, stack: contextlib.ExitStack) -> None:
        self.binary, self.server, self.name, self.stack = binary, server, name, stack
        self.url = server.create(name)

    def run(self, *arguments: str, url: str | None = None) -> subprocess.CompletedProcess[str]:
        command = [self.binary, *arguments, "--database", url or self.url]
        return subprocess.run(
            command, text=True, capture_output=True, env={f"RANKWISE_{name}": value for name, value in SETTINGS.items()}
        )

    def fill(self) -> None:
        with tempfile.NamedTemporaryFile("w") as file:
            file.write(RATINGS)
            file.flush()
            expect(self.run("import", file.name).returncode == 0, "the import failed")

    def start(self, **variables: str) -> tuple[Replica, Proxy]:
        proxy = Proxy(self.server.port)
        url = self.server.url(self.name, proxy.port) + "?sslmode=disable"
        return self.stack.enter_context(replica(self.binary, url, {**SETTINGS, **variables})), proxy

    def opens(self, url: str, refusal: str = "") -> None:
        """An export through `url` works, or else fails with `refusal` in its message."""
        outcome = self.run("export", url=url)
        holds = refusal in outcome.stderr and outcome.returncode if refusal else '"user":"u"' in outcome.stdout
        expect(holds, f"{url}: {outcome.stderr or 'it connected'}")


def begin_stalled_refit(server: Replica, proxy: Proxy) -> None:
    proxy.trigger = LOADING_USERS
    threading.Thread(target=server.call, args=("POST", "/refit"), daemon=True).start()
    eventually("the load stalled", lambda: proxy.trigger is None)


def silent_load(scene: Scene) -> None:
    scene.fill()
    (second, waiting), (first, proxy) = scene.start(), scene.start()
    first.ok("PUT", "/users/w", {"ratings": {"a": 3}})
    connections = waiting.accepted
    begin_stalled_refit(first, proxy)
    expect(second.ok("POST", "/refit")["done"], "the other replica never got the lease")
    eventually("the failure showed", lambda: first.metric("refit_failures_total") == 1)
    expect("made no progress" in first.log(), "the failure was not logged")
    expect(waiting.accepted - connections <= 3, f"the waiter opened {waiting.accepted - connections} connections")
    eventually("the first caught up", lambda: first.state()["pending_writes"] == 0)


def silent_poll(scene: Scene) -> None:
    scene.fill()
    server, proxy = scene.start()
    server.ok("PUT", "/users/w", {"ratings": {"a": 1}})
    proxy.silence()
    began = time.monotonic()
    server.ok("PUT", "/users/x", {"ratings": {"a": 3}})
    server.ok("POST", "/recommend", {"user": "x"})
    expect(server.ok("GET", "/users/x") == {"ratings": {"a": 3}}, "the write was not read back")
    expect(time.monotonic() - began < 2 * STALL_SECONDS, "the write waited for the poll")


def lost_route(scene: Scene) -> None:
    scene.fill()
    server, proxy = scene.start()
    proxy.silence_new = True
    proxy.silence()
    eventually("the loss showed", lambda: server.metric("database_up") == 0)
    expect("no progress" in server.state()["database_error"] and server.is_ready(), "/stats gives no cause")
    expect(server.call("PUT", "/users/x", {"ratings": {}})[0] == 503, "a write was not refused")
    server.ok("POST", "/recommend", {"user": "u"})
    proxy.silence_new = False
    eventually("it recovered", lambda: server.metric("database_up") == 1)


def late_save(scene: Scene) -> None:
    scene.fill()
    (second, _), (first, proxy) = scene.start(STORAGE_STALL_SECONDS="60"), scene.start(STORAGE_STALL_SECONDS="60")
    first.ok("PUT", "/users/w", {"ratings": {"a": 3, "b": 4}})
    proxy.on_trigger = lambda _: first.process.send_signal(signal.SIGSTOP)
    begin_stalled_refit(first, proxy)
    with first.paused():
        second.ok("DELETE", "/users/u")
        scene.server.sql(scene.name, "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory'")
        version, label = second.ok("POST", "/refit")["model_version"], scene.server.sql(scene.name, "TABLE model")

    def has_the_newer_model() -> bool:
        statuses.append(first.call("POST", "/recommend", {"user": "u"})[0])
        expect(statuses[-1] != 200 or 404 not in statuses, "the deletion came undone")
        return bool(first.ok("GET", "/stats")["model_version"] == version)

    statuses: list[int] = []
    eventually("the first loaded the newer model", has_the_newer_model)
    expect("the model was not saved" in first.log(), "the fence was not met, or not logged")
    expect(scene.server.sql(scene.name, "TABLE model") == label, "the older model was saved")
    expect(first.call("POST", "/recommend", {"user": "u"})[0] == 404, "the deleted user is served")


def lagging_failover(scene: Scene) -> None:
    scene.fill()
    server, proxy = scene.start()
    with postgres(copy_of=scene.server) as standby:
        for at in range(5):
            server.ok("PUT", f"/users/lost-{at}", {"ratings": {f"lost-{at}": 3}})
        server.ok("POST", "/refit")
        proxy.target = standby.port
        proxy.cut()
        eventually("the standby showed", lambda: server.state()["database_read_only"])
        expect([server.metric("database_up"), server.metric("database_read_only")] == [0, 1], "the metrics hide it")
        expect(server.call("PUT", "/users/x", {"ratings": {}})[0] == 503, "a write was not refused")
        both = f"postgres://postgres@127.0.0.1:{standby.port},127.0.0.1:{scene.server.port}/{scene.name}"
        expect("lost-0" in scene.run("export", url=both + "?target_session_attrs=read-write").stdout, "no primary")

        standby.sql(scene.name, "SELECT pg_promote()")
        eventually("a write worked", lambda: server.call("PUT", "/users/x", {"ratings": {"a": 2}})[0] == 201)
        server.ok("DELETE", "/users/u")
        for user, status in [("x", 200), ("u", 404), ("lost-0", 404)]:
            answers = [server.call("GET", f"/users/{user}")[0], server.call("POST", "/recommend", {"user": user})[0]]
            expect(answers == [status, status], f"{user} gets {answers}")
        expect(server.call("GET", "/items/lost-0")[0] == 404, "a lost item is served")
        expect("back in time" in server.log() and server.metric("database_rewinds_total") == 1, "the rewind is hidden")
        server.ok("POST", "/refit")
        expect(server.metric("users") == 2 and server.state()["users_in_memory"], "the refit did not start afresh")


def lagging_read_replica(scene: Scene) -> None:
    scene.fill()
    expect(scene.run("fit").returncode == 0, "the fit failed")
    with postgres(copy_of=scene.server) as standby:
        server, _ = scene.start(REFIT_ENABLED="false", READ_DATABASE=standby.url(scene.name))
        before = server.ok("POST", "/recommend", {"user": "u"})
        expect([server.metric(f"{kind}_lookups_total") for kind in ("read_database", "primary")] == [1, 0], "not used")
        server.ok("DELETE", "/users/v")
        expect(server.call("POST", "/recommend", {"user": "v"})[0] == 404, "a lagging replica undid a deletion")
    expect(server.ok("POST", "/recommend", {"user": "u"}) == before, "the primary did not stand in")
    expect(server.metric("read_database_up") == 0, "the loss of the read replica is hidden")


def refits_write_little_log(scene: Scene) -> None:
    scene.fill()
    server, _ = scene.start()
    server.ok(
        "POST",
        "/import",
        subprocess.check_output(
            [scene.binary, "generate", "--users", "300", "--items", "100", "--ratings", "6000"], text=True
        ),
    )
    server.ok("POST", "/refit")
    start = scene.server.sql(scene.name, "SELECT pg_current_wal_insert_lsn()")
    server.ok("PATCH", "/users/u", {"ratings": {"a": 4}})
    server.ok("POST", "/refit")
    sizes = f"SELECT pg_current_wal_insert_lsn() - '{start}', sum(length(bytes)) FROM model_unlogged_chunks"
    written, model = map(int, scene.server.sql(scene.name, sizes).split("|"))
    expect(written < model / 4, f"{written} bytes of log for a model of {model}")
    scene.server.control("crash")
    scene.server.control("resume")
    fresh, _ = scene.start()
    expect(fresh.metric("fits_total") == 1, "the cache that the crash emptied was not rebuilt")


def unused_database(scene: Scene) -> None:
    scene.opens(scene.url, "there is no database")
    expect(scene.server.sql(scene.name, "SELECT count(*) FROM pg_stat_user_tables") == "0", "tables were created")


def schemas(scene: Scene) -> None:
    scene.server.sql(scene.name, "CREATE SCHEMA rw")
    scene.opens(scene.url + "?schema=rw", "options=-csearch_path%3DNAME")
    public, scene.url = scene.url, scene.url + "?options=-csearch_path%3Drw"
    scene.fill()
    scene.opens(scene.url)
    scene.opens(public, "there is no database")


@contextlib.contextmanager
def certificate(server: Postgres, recipe: str) -> Iterator[str]:
    """Makes the server present what the shell command `recipe` writes, and yields the path of that certificate."""
    files = [server.folder / "data" / name for name in ("server.crt", "server.key")]
    before = [file.read_bytes() for file in files]

    def present(contents: list[bytes]) -> None:
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content)
        loaded = server.sql("postgres", "SELECT pg_conf_load_time()")
        server.sql("postgres", "SELECT pg_reload_conf()")
        eventually("it reloaded", lambda: server.sql("postgres", "SELECT pg_conf_load_time()") != loaded)

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(recipe, shell=True, cwd=folder, check=True, capture_output=True)
        present([Path(folder, file.name).read_bytes() for file in files])
        try:
            yield f"{folder}/server.crt"
        finally:
            present(before)


def certificates(scene: Scene) -> None:
    scene.fill()
    url, authority = scene.url, scene.server.folder / "root.crt"
    scene.opens(f"{url}?sslmode=require&sslrootcert={authority}")
    scene.opens(f"{url}?sslrootcert=system", "sslrootcert=FILE")
    request = "openssl req -new -nodes -keyout server.key -subj /CN=127.0.0.1"
    with certificate(scene.server, f"{request} -x509 -out server.crt") as own:
        scene.opens(f"{url}?sslmode=require")
        scene.opens(f"{url}?sslmode=require&sslrootcert={authority}", "certificate")
        scene.opens(f"{url}?sslmode=verify-full&sslrootcert={own}", "basicConstraints=CA:FALSE")
        wrong = Path(own).read_bytes()
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(wrong)
        scene.opens(f"{url}?sslmode=require&sslrootcert={file.name}", "no trusted authority")
    with certificate(
        scene.server, f"{request} -out csr && openssl x509 -req -in csr -key server.key -out server.crt"
    ) as own:
        # OpenSSL 3.2 and later no longer write version 1.
        is_old = "Version: 1" in subprocess.check_output(["openssl", "x509", "-text", "-in", own], text=True)
        scene.opens(url, "issue it again with a subjectAltName" if is_old else "")
        scene.opens(f"{url}?sslmode=disable")


def session_pooler(scene: Scene) -> None:
    scene.fill()
    port, folder = free_port(), scene.server.folder
    (folder / "users.txt").write_text('"postgres" ""\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={scene.server.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
        f"listen_port = {port}\nunix_socket_dir = {folder}\nauth_type = trust\nauth_file = {folder}/users.txt\n"
        "pool_mode = session\n"
    )
    user = "postgres" if os.getuid() == 0 else None
    with subprocess.Popen(["/usr/sbin/pgbouncer", "-q", folder / "pgbouncer.ini"], user=user) as pooler:
        try:
            eventually("PgBouncer listened", (folder / f".s.PGSQL.{port}").exists)
            scene.opens(f"postgres://postgres@/{scene.name}?host={folder}&port={port}")
            with replica(scene.binary, scene.server.url(scene.name, port), SETTINGS) as server:
                server.ok("POST", "/events", {"events": [{"user": "u", "item": "c"}]})
                server.ok("POST", "/refit")
                expect([server.metric("events"), server.metric("model_save_failures_total")] == [1, 0], "no refit")
        finally:
            pooler.terminate()


CHECKS: list[Callable[[Scene], None]] = [
    silent_load,
    silent_poll,
    lost_route,
    late_save,
    lagging_failover,
    lagging_read_replica,
    refits_write_little_log,
    unused_database,
    schemas,
    certificates,
    session_pooler,
]


def main(binary: str, names: list[str]) -> None:
    by_name = {check.__name__: check for check in CHECKS}
    with postgres() as server:
        for name in names or by_name:
            with contextlib.ExitStack() as stack:
                by_name[name](Scene(binary, server, name, stack))
            print("passed:", name, flush=True)


if __name__ == "__main__":
    main(os.path.abspath(sys.argv[1]), sys.argv[2:])
