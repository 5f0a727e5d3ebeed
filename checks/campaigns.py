"""Measures /audience and `rankwise recommend` on a generated shop's log.

Usage: campaigns.py BINARY [USERS]
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from server import Client, serving

ITEMS, ITEMS_PER_USER, AUDIENCES = 2000, 8, 10


def seconds(client: Client, path: str, body: object) -> float:
    began = time.perf_counter()
    client.ok("POST", path, body)
    return time.perf_counter() - began


def list_times_ms(client: Client, going_on: threading.Thread) -> dict[str, float]:
    """Of /recommend on one connection, for as long as the thread runs."""
    times: list[float] = []
    going_on.start()
    while going_on.is_alive():
        times.append(1000 * seconds(client, "/recommend", {"user": str(1 + len(times) % 1000)}))
    times.sort()
    return {"p50": round(statistics.median(times), 2), "p99": round(times[len(times) * 99 // 100], 2)}


def main(binary: str, users: str = "100000") -> None:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "events.csv")
        size = ["--users", users, "--items", str(ITEMS), "--ratings", str(ITEMS_PER_USER * int(users))]
        data.write_bytes(subprocess.check_output([binary, "generate", "--events", *size]))
        with serving([binary, "serve", "--data", str(data)]) as client:
            other = Client(client.port, client.pid)
            times: list[float] = []

            def ask() -> None:
                times.extend(
                    seconds(other, "/audience", {"item": str(1 + at), "limit": 100}) for at in range(AUDIENCES)
                )

            idle = list_times_ms(client, threading.Thread(target=time.sleep, args=[1]))
            busy = list_times_ms(client, threading.Thread(target=ask))
            rate = client.load("/recommend", [{"user": str(1 + at)} for at in range(0, int(users), 7)])
        command = [binary, "recommend", "--data", str(data)]
        said = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True).stderr
    written = re.search(r"lists of (\d+) users in ([\d.]+) s", said)
    if not written or len(times) < AUDIENCES:
        raise SystemExit(f"{len(times)} audiences were answered, and the command said: {said}")
    figures = {
        "audience_seconds": {"median": round(statistics.median(times), 3), "most": round(max(times), 3)},
        "recommend_ms_alone": idle,
        "recommend_ms_beside_audiences": busy,
        "lists_a_second_served": round(rate.requests_per_second),
        "lists_a_second_written": round(int(written[1]) / float(written[2])),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
