"""Measures import, fit, restart and request latency on generated data of any size."""

import argparse
import json
import random
import resource
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from generated import Size, first_people, generate
from server import Client, serving

REQUESTS = 2000


def report(**figures: object) -> None:
    print(json.dumps(figures), flush=True)


def latency_ms(client: Client, path: str, bodies: Sequence[object]) -> dict[str, float]:
    """On one connection, from sending the encoded body to having read the answer."""
    times = []
    for body in [json.dumps(body).encode() for body in bodies]:
        began = time.perf_counter()
        status, answer = client.call("POST", path, body)
        times.append(1000 * (time.perf_counter() - began))
        if status != 200:
            raise SystemExit(f"{path} answered {status}: {answer.decode()}")
    times.sort()
    return {"p50": round(times[len(times) // 2], 2), "p99": round(times[len(times) * 99 // 100], 2)}


def report_fit(client: Client) -> None:
    model = client.ok("GET", "/stats")["model"]
    report(ready_seconds=round(client.start_seconds, 1), peak_mib=round(client.memory_mib("VmHWM")), model=model)


def report_requests(client: Client, data: Path) -> None:
    people, rng = first_people(data, REQUESTS), random.Random(0)
    report(ratings_ms=latency_ms(client, "/recommend", [{"ratings": own} for own in people]))
    report(history_ms=latency_ms(client, "/recommend", [{"history": list(own)} for own in people]))
    report(stored_user_ms=latency_ms(client, "/recommend", [{"user": user + 1} for user in range(len(people))]))
    events = [{"event": " > ".join(rng.sample(sorted(own), 2))} for own in people if len(own) > 1]
    report(probability_ms=latency_ms(client, "/probability", events), resident_mib=round(client.memory_mib("VmRSS")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    for name in ["users", "items", "ratings"]:
        parser.add_argument(name, type=int)
    parser.add_argument("--times", action="store_true", help="give each rating a time, which makes it an event too")
    parser.add_argument("--from-file", action="store_true", help="serve the file itself, and not a SQLite database")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        data, database = Path(folder, "ratings.csv"), ["--database", f"sqlite://{folder}/scale.db"]
        generate(args.binary, Size(args.users, args.items, args.ratings), data, times=args.times)
        if args.from_file:
            with serving([args.binary, "serve", "--data", str(data)]) as client:
                report_fit(client)
                report_requests(client, data)
            return
        began = time.monotonic()
        subprocess.run([args.binary, "import", str(data), *database], capture_output=True, check=True)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
        report(import_seconds=round(time.monotonic() - began, 1), peak_mib=peak)
        with serving([args.binary, "serve", *database]) as client:
            report_fit(client)
        with serving([args.binary, "serve", *database]) as client:
            report(restart_seconds=round(client.start_seconds, 1))
            report_requests(client, data)


if __name__ == "__main__":
    main()
