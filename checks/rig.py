"""A PostgreSQL server, a proxy that can fail, and replicas, all on loopback, for the checks of misbehaviour."""

import contextlib
import http.client
import json
import os
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from server import free_port

SCRIPT = Path(__file__).resolve().parent.parent / ".ci" / "postgres"
PATIENCE_SECONDS = 120

# So that a check which is told to stop takes its servers with it.
signal.signal(signal.SIGTERM, signal.default_int_handler)


def expect(holds: object, what: str) -> None:
    if not holds:
        raise AssertionError(what)


def eventually(what: str, holds: Callable[[], object]) -> float:
    """Returns how many seconds it took."""
    began = time.monotonic()
    while not holds():
        expect(time.monotonic() - began < PATIENCE_SECONDS, f"it never happened that {what}")
        time.sleep(0.05)
    return time.monotonic() - began


class Postgres:
    """A server that .ci/postgres keeps in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def port(self) -> int:
        return int((self.folder / "port").read_text())

    def control(self, action: str) -> None:
        variables = {**os.environ, "TEST_POSTGRES_DIR": str(self.folder)}
        subprocess.run([SCRIPT, action], env=variables, check=True, stdout=subprocess.DEVNULL)

    def url(self, database: str, port: int | None = None) -> str:
        return f"postgres://postgres@127.0.0.1:{port or self.port}/{database}"

    def sql(self, database: str, statement: str) -> str:
        return subprocess.check_output(["psql", "-XAtq", self.url(database), "-c", statement], text=True).strip()

    def create(self, database: str) -> str:
        self.sql("postgres", f"CREATE DATABASE {database}")
        return self.url(database)

    def reload(self) -> None:
        loaded = self.sql("postgres", "SELECT pg_conf_load_time()")
        self.sql("postgres", "SELECT pg_reload_conf()")
        eventually("it reloaded", lambda: self.sql("postgres", "SELECT pg_conf_load_time()") != loaded)

    def hand_over_to(self, standby: "Postgres") -> None:
        """A switchover that loses nothing. This server stays up, read-only, and keeps its idle connections."""
        self.sql("postgres", "ALTER SYSTEM SET default_transaction_read_only = on")
        self.reload()
        busy = "xact_start IS NOT NULL AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
        self.sql("postgres", f"SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE {busy}")
        standby.wait_for(self)
        standby.sql("postgres", "SELECT pg_promote()")

    def wait_for(self, primary: "Postgres") -> None:
        end = primary.sql("postgres", "SELECT pg_current_wal_flush_lsn()")
        has_all = f"SELECT pg_last_wal_replay_lsn() >= '{end}'"
        eventually("the standby caught up", lambda: self.sql("postgres", has_all) == "t")


@contextlib.contextmanager
def postgres(copy_of: Postgres | None = None, follows: bool = False) -> Iterator[Postgres]:
    """A new server, or a standby that holds a copy of another, and receives its later writes if it `follows`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        server = Postgres(folder)
        folder.chmod(0o755)
        try:
            if copy_of:
                subprocess.run(
                    ["pg_basebackup", "-d", copy_of.url("postgres"), "-D", folder / "data", "-Nc", "fast"], check=True
                )
                (folder / "port").write_text(str(free_port()))
                (folder / "data/standby.signal").touch()
                with (folder / "data/postgresql.conf").open("a") as settings:
                    settings.write(f"port = {server.port}\n")
                source = f"primary_conninfo = '{copy_of.url('postgres')}'\n" if follows else ""
                (folder / "data/postgresql.auto.conf").write_text(source)
                subprocess.run(["chown", "-R", f"--reference={copy_of.folder}", folder], check=True)
            server.control("resume" if copy_of else "start")
            yield server
        finally:
            server.control("stop")


@dataclass
class Link:
    client: socket.socket
    server: socket.socket
    silent: bool = False

    def silence(self) -> None:
        self.silent = True


class Proxy:
    """Forwards to a port. A silent connection swallows everything and stays open, as after a lost route."""

    def __init__(self, target: int) -> None:
        self.target, self.accepted = target, 0
        self.links: list[Link] = []
        self.silence_new = False
        # The next connection whose client sends these bytes is handed to `on_trigger`.
        self.trigger: bytes | None = None
        self.on_trigger: Callable[[Link], None] = Link.silence
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self.listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        while True:
            client = self.listener.accept()[0]
            self.accepted += 1
            try:
                link = Link(client, socket.create_connection(("127.0.0.1", self.target)), self.silence_new)
            except OSError:
                client.close()
                continue
            self.links.append(link)
            for source, sink in ((link.client, link.server), (link.server, link.client)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._pump, args=(link, source, sink), daemon=True).start()

    def _pump(self, link: Link, source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if self.trigger and source is link.client and self.trigger in data:
                    self.on_trigger(link)
                    self.trigger = None
                if not link.silent:
                    sink.sendall(data)
        if not link.silent:
            self._close(link)

    def _close(self, link: Link) -> None:
        for end in (link.client, link.server):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        with contextlib.suppress(ValueError):
            self.links.remove(link)

    def silence(self) -> None:
        for link in list(self.links):
            link.silence()

    def cut(self, only_silent: bool = False) -> None:
        for link in list(self.links):
            if link.silent or not only_silent:
                self._close(link)


class Replica:
    """A server that can be killed, paused and started again at the same address."""

    def __init__(self, binary: str, database: str, variables: Mapping[str, str]) -> None:
        self.port, self.variables = free_port(), {f"RANKWISE_{name}": value for name, value in variables.items()}
        self.command = [binary, "serve", "--database", database, "--listen", f"127.0.0.1:{self.port}"]
        self.log_file = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.start()

    def start(self, flags: Sequence[str] = ()) -> None:
        self.flags = flags
        self.process = subprocess.Popen(
            [*self.command, *flags], env=self.variables, stdout=self.log_file, stderr=self.log_file
        )

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def log(self) -> str:
        return Path(self.log_file.name).read_text()

    def call(self, method: str, path: str, body: object = None) -> tuple[int, Any]:
        """The status is 0 if the connection failed. A time-out is an error, since every request must be answered."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)) as link:
            try:
                link.request(method, path, body if body is None or isinstance(body, str) else json.dumps(body))
                reply = link.getresponse()
                text = reply.read().decode()
            except (ConnectionError, http.client.HTTPException):
                return 0, None
            return reply.status, json.loads(text) if reply.getheader("content-type", "").endswith(
                ("/json", "+json")
            ) else text

    def ok(self, method: str, path: str, body: object = None) -> Any:
        status, answer = self.call(method, path, body)
        expect(200 <= status < 300, f"{method} {path} answered {status}: {answer}")
        return answer

    def is_ready(self) -> bool:
        return self.call("GET", "/readyz")[0] == 200

    def state(self) -> Any:
        return self.ok("GET", "/stats")["model"]

    def metric(self, name: str) -> float:
        lines = self.ok("GET", "/metrics").splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"rankwise_{name} "))


@contextlib.contextmanager
def replica(binary: str, database: str, variables: Mapping[str, str]) -> Iterator[Replica]:
    """Yields once it is ready. If a check fails, the end of its log is shown."""
    server = Replica(binary, database, variables)
    try:
        eventually("a replica became ready", lambda: server.process.poll() is not None or server.is_ready())
        expect(server.process.poll() is None, "a replica stopped")
        yield server
    except AssertionError:
        print(*[line for line in server.log().splitlines() if '"request"' not in line][-15:], sep="\n")
        raise
    finally:
        server.kill()
