"""Sends steady events to one of two replicas on a generated news site, with no refit.

It fails if the other replica's list takes over a second to agree, or if that replica's memory keeps growing.

Usage: live.py BINARY SECONDS
"""

import itertools
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from server import Client, serving

FITTED_READERS = 100_000
READERS_PER_BATCH, READERS_PER_STORY, CURRENT_STORIES, TOPICS = 200, 100, 60, 5
SECONDS_PER_BATCH = 0.25
MAX_LAG_SECONDS = 1.0
MAX_GROWTH = 1.1

Event = dict[str, str | float]


def readers(start: float) -> Iterator[list[Event]]:
    """One comes every 50 ms, and reads three of the current stories of one topic."""
    rng = random.Random(0)
    for reader in itertools.count():
        oldest = reader // READERS_PER_STORY
        stories = [story for story in range(oldest, oldest + CURRENT_STORIES) if story % TOPICS == reader % TOPICS]
        yield [
            {"user": f"reader{reader}", "item": f"story{story}", "time": round(start + reader / 20 + step, 3)}
            for step, story in enumerate(rng.sample(stories, 3))
        ]


def seconds_to_agree(writer: Client, follower: Client, event: Event) -> float:
    began = time.monotonic()
    request = {"history": [event["item"]], "time": event["time"]}
    expected = writer.ok("POST", "/recommend", request)
    if expected["unknown_items"]:
        raise SystemExit(f"the writer does not know {event['item']}")
    while follower.ok("POST", "/recommend", request) != expected:
        if time.monotonic() - began > 30:
            raise SystemExit("the replicas never agreed")
        time.sleep(0.01)
    return time.monotonic() - began


def main(binary: str, seconds: float) -> None:
    stream = readers(time.time() - 30 * 86_400)
    memory: list[float] = []
    lags: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        log, database = Path(folder, "log.csv"), ["--database", f"sqlite://{folder}/live.db"]
        fitted = itertools.chain.from_iterable(itertools.islice(stream, FITTED_READERS))
        log.write_text("user,item,time\n" + "".join(f"{e['user']},{e['item']},{e['time']}\n" for e in fitted))
        subprocess.run([binary, "import", str(log), *database], check=True, capture_output=True)
        subprocess.run([binary, "fit", *database], check=True, capture_output=True)
        command = [binary, "serve", "--no-fit", *database]
        with serving(command) as writer, serving(command) as follower:
            began = time.monotonic()
            while time.monotonic() - began < seconds:
                events = list(itertools.chain.from_iterable(itertools.islice(stream, READERS_PER_BATCH)))
                writer.ok("POST", "/events", {"events": events})
                lags.append(seconds_to_agree(writer, follower, events[-1]))
                memory.append(follower.memory_mib("VmRSS"))
                time.sleep(max(0.0, began + len(lags) * SECONDS_PER_BATCH - time.monotonic()))
            held = follower.ok("GET", "/stats")["model"]["live_events"]
    fifth = len(memory) // 5
    fifths = [statistics.median(memory[at * fifth : (at + 1) * fifth]) for at in range(5)]
    print(f"{3 * READERS_PER_BATCH * len(lags)} events were sent, and the live layer holds {held}")
    print(f"seconds until the replicas agree: median {statistics.median(lags):.2f}, greatest {max(lags):.2f}")
    print("median MiB in each fifth of the run:", *(round(mib) for mib in fifths))
    if max(lags) > MAX_LAG_SECONDS:
        raise SystemExit("a replica lagged")
    if fifths[-1] > MAX_GROWTH * fifths[1]:
        raise SystemExit("memory kept growing")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
