"""Runs a rankwise binary on loopback for the benchmarks and the checks, and talks to it."""

import contextlib
import http.client
import json
import os
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PATIENCE_SECONDS = 1800
WRK_SCRIPT = """
local requests, at = {}, 0
function init(args)
  for body in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, body)
  end
end
function request() at = at % #requests + 1; return requests[at] end
function done(summary, latency) io.write(string.format("p99_us %d\\n", latency:percentile(99))) end
"""


@dataclass(frozen=True)
class Load:
    requests_per_second: float
    p99_ms: float


class Client:
    """One connection to a server."""

    def __init__(self, port: int, pid: int, start_seconds: float = 0) -> None:
        self.port, self.pid, self.start_seconds = port, pid, start_seconds
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def call(self, method: str, path: str, body: object = None) -> tuple[int, bytes]:
        """`body` is sent as JSON, unless it is bytes."""
        payload = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        self.connection.request(method, path, payload)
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

    def load(self, path: str, bodies: Sequence[object], seconds: int = 3) -> Load:
        """Posts `bodies` in turn from wrk, on the second core and over 8 connections."""
        with tempfile.TemporaryDirectory() as folder:
            script, lines = Path(folder, "load.lua"), Path(folder, "bodies")
            script.write_text(WRK_SCRIPT)
            lines.write_text("".join(json.dumps(body) + "\n" for body in bodies))
            wrk = ["taskset", "-c", "1", "wrk", "-t1", "-c8", f"-d{seconds}s", "-s", str(script)]
            report = subprocess.check_output([*wrk, f"http://127.0.0.1:{self.port}{path}", "--", str(lines)], text=True)
        figures = re.search(r"Requests/sec:\s+(\S+).*p99_us (\d+)", report, re.DOTALL)
        if not figures or "Non-2xx" in report or "Socket errors" in report:
            raise SystemExit(report)
        return Load(float(figures[1]), int(figures[2]) / 1000)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def serving(command: Sequence[str], variables: Mapping[str, str] | None = None) -> Iterator[Client]:
    """Runs `command --listen ADDRESS`, and yields a client once the server is ready."""
    port, began, environment = free_port(), time.monotonic(), {**os.environ, **(variables or {})}
    process = subprocess.Popen([*command, "--listen", f"127.0.0.1:{port}"], stdout=subprocess.DEVNULL, env=environment)
    try:
        while True:
            if process.poll() is not None or time.monotonic() - began > PATIENCE_SECONDS:
                raise SystemExit(f"{' '.join(command)} never became ready")
            client = Client(port, process.pid, time.monotonic() - began)
            with contextlib.suppress(OSError):
                if client.call("GET", "/readyz")[0] == 200:
                    break
            time.sleep(0.02)
        yield client
    finally:
        process.terminate()
        process.wait()
