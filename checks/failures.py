"""Makes PostgreSQL hang, fail over and refuse, one way at a time, and checks what rankwise does about each.

Usage: failures.py BINARY [NAME...]
"""

import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from rig import Postgres, Proxy, Replica, eventually, expect, postgres, replica
from scene import SETTINGS, STALL_SECONDS, Scene, run_checks

# What only the load for a fit sends.
LOADING_USERS = b"SELECT id, users.body FROM users WHERE id >"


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
        expect("lost-0" in scene.run("export", url=either_of(scene, standby, scene.server)).stdout, "no primary")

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


def either_of(scene: Scene, first: Postgres, second: Postgres) -> str:
    hosts = f"127.0.0.1:{first.port},127.0.0.1:{second.port}"
    return f"postgres://postgres@{hosts}/{scene.name}?target_session_attrs=read-write"


def switchover(scene: Scene) -> None:
    scene.fill()
    old = scene.stack.enter_context(postgres(copy_of=scene.server))
    old.sql("postgres", "SELECT pg_promote()")
    new = scene.stack.enter_context(postgres(copy_of=old, follows=True))
    server = scene.stack.enter_context(replica(scene.binary, either_of(scene, old, new), SETTINGS))
    server.ok("PUT", "/users/before", {"ratings": {"a": 1}})
    server.ok("GET", "/users/before")
    old.hand_over_to(new)
    for at in range(5):
        server.ok("PUT", f"/users/after-{at}", {"ratings": {"a": 2}})
        server.ok("GET", f"/users/after-{at}")
        time.sleep(0.3)
        server.ok("POST", "/recommend", {"user": f"after-{at}"})
    expect([server.metric("database_up"), server.metric("database_rewinds_total")] == [1, 0], "it stayed with the old")


def read_replica_of_a_former_primary(scene: Scene) -> None:
    scene.fill()
    expect(scene.run("fit").returncode == 0, "the fit failed")
    promoted = scene.stack.enter_context(postgres(copy_of=scene.server))
    reader = scene.stack.enter_context(postgres(copy_of=scene.server, follows=True))
    server, proxy = scene.start(REFIT_ENABLED="false", READ_DATABASE=reader.url(scene.name))
    for at in range(10):
        server.ok("POST", "/events", {"events": [{"user": "lost", "item": at}]})
    reader.wait_for(scene.server)
    server.ok("POST", "/recommend", {"user": "lost"})
    expect(server.metric("read_database_lookups_total") == 1, "the read replica was not used")

    promoted.sql("postgres", "SELECT pg_promote()")
    proxy.target = promoted.port
    proxy.cut()
    eventually("the rewind showed", lambda: server.metric("database_rewinds_total") == 1)
    expect(server.call("POST", "/recommend", {"user": "lost"})[0] == 404, "a lost user is served")
    server.ok("PUT", "/users/new", {"ratings": {"a": 5}})
    server.ok("DELETE", "/users/u")
    eventually("the read replica was given up", lambda: server.metric("read_database_up") == 0)
    statuses = [server.call("POST", "/recommend", {"user": user})[0] for user in ("new", "u", "lost")]
    expect(statuses == [200, 404, 404], f"the new, the deleted and the lost user get {statuses}")


def silent_read_replica(scene: Scene) -> None:
    scene.fill()
    expect(scene.run("fit").returncode == 0, "the fit failed")
    proxy = Proxy(scene.server.port)
    read_url = scene.server.url(scene.name, proxy.port)
    server, _ = scene.start(
        REFIT_ENABLED="false", READ_DATABASE=read_url, SERVER_IN_FLIGHT="16", STORAGE_STALL_SECONDS="20"
    )
    server.ok("POST", "/recommend", {"user": "u"})
    expect(server.metric("read_database_lookups_total") == 1, "the read replica was not used")
    proxy.silence_new = True
    proxy.silence()
    with ThreadPoolExecutor(32) as threads:
        calls = [threads.submit(server.call, "POST", "/recommend", {"user": "u"}) for _ in range(32)]
        eventually("the excess was refused", lambda: sum(call.done() for call in calls) >= 20)
        server.ok("POST", "/recommend", {"ratings": {"a": 5}})
        expect(not all(call.done() for call in calls), "no look-up was waiting")
    statuses = sorted(call.result()[0] for call in calls)
    expect(statuses == [200] * 12 + [503] * 20, f"the look-ups got {statuses}")
    server.ok("POST", "/recommend", {"user": "u"})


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


if __name__ == "__main__":
    run_checks(
        [
            silent_load,
            silent_poll,
            lost_route,
            late_save,
            lagging_failover,
            lagging_read_replica,
            switchover,
            read_replica_of_a_former_primary,
            silent_read_replica,
            refits_write_little_log,
        ]
    )
