"""Measures durable writes a second on SQLite or PostgreSQL, with refits going on as usual.

Each case starts on an empty database, and spreads its writes at random over the users and 5,000 items.
"""

import argparse
import contextlib
import itertools
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from rig import expect, postgres
from server import Client, serving

SCRIPT = """
local kind, size, users, serial = nil, 0, 0, 0
function init(args) kind, size, users = args[1], tonumber(args[2]), tonumber(args[3]) end
function request()
  if kind == "put" then
    return wrk.format("PUT", "/users/u" .. math.random(users), nil, '{"ratings":{"i' .. math.random(5000) .. '":4}}')
  end
  local events = {}
  for at = 1, size do
    serial = serial + 1
    events[at] = string.format('{"user":"u%d","item":"i%d","event":"view","time":%d}',
      math.random(users), math.random(5000), 1700000000 + serial)
  end
  return wrk.format("POST", "/events", nil, '{"events":[' .. table.concat(events, ",") .. "]}")
end
"""
# The name, what is sent, the events in each request, and the connections.
CASES = [("PUT /users", "put", 1, 32), ("single events", "events", 1, 32), ("batches of 1,000", "events", 1000, 4)]


def drive(client: Client, kind: str, size: int, connections: int, args: argparse.Namespace) -> tuple[int, float]:
    """The writes that were acknowledged, and how many that is a second."""
    with tempfile.NamedTemporaryFile("w") as script:
        script.write(SCRIPT)
        script.flush()
        wrk = ["wrk", "-t1", f"-c{connections}", f"-d{args.seconds}s", "--timeout", "30s", "-s", script.name]
        address = f"http://127.0.0.1:{client.port}"
        report = subprocess.check_output([*wrk, address, "--", kind, str(size), str(args.users)], text=True)
    figures = re.search(r"(\d+) requests in.*Requests/sec:\s+(\S+)", report, re.DOTALL)
    if not figures or "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(report)
    return int(figures[1]) * size, float(figures[2]) * size


def robot(client: Client) -> None:
    """Gives one user a million events, and times a refit and their own request before and after."""
    for batch in range(100):
        events = [{"user": "robot", "item": f"i{at % 50}"} for at in range(10_000)]
        client.ok("POST", "/events", {"events": events})
        if batch in (0, 99):
            client.ok("POST", "/refit")
            client.ok("POST", "/events", {"events": events[:1]})
            began = time.monotonic()
            for _ in range(50):
                client.ok("POST", "/recommend", {"user": "robot"})
            milliseconds, stats = (time.monotonic() - began) * 20, client.ok("GET", "/stats")
            print(
                f"a robot with {stats['events']:,} events: "
                f"fit {stats['model']['fit_seconds']:.2f} s, /recommend {milliseconds:.1f} ms"
            )


def rated(client: Client) -> None:
    """Times one user's 10,000 events with ratings and without. The first batch creates the items."""
    seconds = {}
    for user, more in (("first", {}), ("plain", {}), ("rated", {"rating": 4})):
        events = [{"user": user, "item": f"i{at}", "time": 1_700_000_000 + at, **more} for at in range(10_000)]
        began = time.monotonic()
        client.ok("POST", "/events", {"events": events})
        seconds[user] = time.monotonic() - began
    print(f"10,000 events of one user: {seconds['plain']:.3f} s, and with ratings {seconds['rated']:.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--postgres", action="store_true", help="on a throwaway server, in place of SQLite")
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--users", type=int, default=10_000)
    parser.add_argument("--baseline", help="another binary, which takes turns with the first")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--robot", action="store_true", help="also time one user with a million events")
    args = parser.parse_args()
    binaries = [args.binary, args.baseline] if args.baseline else [args.binary]
    databases = (f"case_{at}" for at in itertools.count())
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(postgres()) if args.postgres else None

        def fresh(binary: str, name: str) -> contextlib.AbstractContextManager[Client]:
            url = server.create(name) if server else f"sqlite://{folder / name}"
            return serving([binary, "serve", "--database", url])

        def rate_of(binary: str, kind: str, size: int, connections: int) -> float:
            with fresh(binary, next(databases)) as client:
                acknowledged, rate = drive(client, kind, size, connections, args)
                expect(kind == "put" or client.ok("GET", "/stats")["events"] >= acknowledged, "events are missing")
                return rate

        for name, kind, size, connections in CASES:
            rounds = [[rate_of(binary, kind, size, connections) for binary in binaries] for _ in range(args.rounds)]
            line = f"{name}, {connections} connections: {statistics.median(rates[0] for rates in rounds):,.0f} a second"
            if args.baseline:
                ratios = ", ".join(f"{own / other:.2f}" for own, other in rounds)
                line += f"; baseline {statistics.median(rates[1] for rates in rounds):,.0f}; ratios {ratios}"
            print(line, flush=True)
        with fresh(args.binary, "rated") as client:
            rated(client)
        if args.robot:
            with fresh(args.binary, "robot") as client:
                robot(client)


if __name__ == "__main__":
    main()
