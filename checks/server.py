"""Runs a rankwise binary on loopback for the checks in this folder."""

import contextlib
import http.client
import json
import os
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

PATIENCE_SECONDS = 1800


class Client:
    """One connection to a server."""

    def __init__(self, port: int, pid: int) -> None:
        self.port, self.pid = port, pid
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def call(self, method: str, path: str, body: object = None) -> tuple[int, bytes]:
        self.connection.request(method, path, None if body is None else json.dumps(body).encode())
        reply = self.connection.getresponse()
        return reply.status, reply.read()

    def ok(self, method: str, path: str, body: object = None) -> Any:
        status, text = self.call(method, path, body)
        if not 200 <= status < 300:
            raise SystemExit(f"{method} {path} answered {status}: {text.decode()}")
        return json.loads(text or "null")

    def memory_mib(self, field: str) -> float:
        """`VmRSS` is the memory in use now, and `VmHWM` its peak."""
        with open(f"/proc/{self.pid}/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1024


@contextlib.contextmanager
def serving(command: Sequence[str], variables: Mapping[str, str] | None = None) -> Iterator[Client]:
    """Runs `command --listen ADDRESS`, and yields a client once the server is ready."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {**os.environ, **(variables or {})}
    process = subprocess.Popen([*command, "--listen", f"127.0.0.1:{port}"], stdout=subprocess.DEVNULL, env=environment)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            if process.poll() is not None or time.monotonic() > deadline:
                raise SystemExit(f"{' '.join(command)} never became ready")
            client = Client(port, process.pid)
            with contextlib.suppress(OSError):
                if client.call("GET", "/readyz")[0] == 200:
                    break
            time.sleep(0.02)
        yield client
    finally:
        process.terminate()
        process.wait()
