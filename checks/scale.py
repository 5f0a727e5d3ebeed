"""Measures import, fit, restart and request latency on generated data of any size.

Usage: scale.py BINARY USERS ITEMS RATINGS [THREADS]
"""

import itertools
import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from server import Client, serving

REQUESTS = 2000


def latency_ms(client: Client, path: str, bodies: Sequence[object]) -> dict[str, float]:
    """On one connection, as the client sees it."""
    times = []
    for body in bodies:
        began = time.perf_counter()
        client.ok("POST", path, body)
        times.append(1000 * (time.perf_counter() - began))
    times.sort()
    return {"p50": round(times[len(times) // 2], 2), "p99": round(times[len(times) * 99 // 100], 2)}


def stopwatch() -> Callable[[], float]:
    began = time.monotonic()
    return lambda: round(time.monotonic() - began, 1)


def first_people(path: Path) -> list[dict[str, int]]:
    with path.open() as file:
        rows = (line.split(",") for line in itertools.islice(file, 1, None))
        people = itertools.islice(itertools.groupby(rows, key=lambda row: row[0]), REQUESTS)
        return [{row[1]: int(row[2]) for row in own} for _, own in people]


def main(binary: str, users: str, items: str, ratings: str, threads: str = "0") -> None:
    def report(**figures: object) -> None:
        print(json.dumps(figures), flush=True)

    with tempfile.TemporaryDirectory() as folder:
        data, database = Path(folder, "ratings.csv"), ["--database", f"sqlite://{folder}/scale.db"]
        with data.open("w") as file:
            subprocess.run(
                [binary, "generate", "--users", users, "--items", items, "--ratings", ratings], stdout=file, check=True
            )
        elapsed = stopwatch()
        subprocess.run([binary, "import", str(data), *database], capture_output=True, check=True)
        report(import_seconds=elapsed(), peak_mib=resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)

        command, variables = [binary, "serve", *database], {"RANKWISE_THREADS": threads}
        elapsed = stopwatch()
        with serving(command, variables) as client:
            report(
                ready_seconds=elapsed(),
                peak_mib=round(client.memory_mib("VmHWM")),
                model=client.ok("GET", "/stats")["model"],
            )
        elapsed = stopwatch()
        with serving(command, variables) as client:
            report(restart_seconds=elapsed(), resident_mib=round(client.memory_mib("VmRSS")))
            people, rng = first_people(data), random.Random(0)
            report(recommend_ms=latency_ms(client, "/recommend", [{"ratings": own} for own in people]))
            events = [{"event": " > ".join(rng.sample(sorted(own), 2))} for own in people if len(own) > 1]
            report(
                probability_ms=latency_ms(client, "/probability", events),
                one=client.ok("POST", "/probability", events[0]),
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
