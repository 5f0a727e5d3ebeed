"""Mixes reads, writes and refits against the demo, and fails if memory keeps growing.

Usage: soak.py BINARY SECONDS
"""

import random
import statistics
import sys
import time

from server import Client, serving

USERS, ITEMS = 1500, 300
SAMPLES = 60
MAX_GROWTH = 1.1


def one_request(client: Client, rng: random.Random) -> None:
    """Replaces what it deletes and reuses ids, so that the data itself stays the same size."""
    items = [str(item) for item in rng.sample(range(1, ITEMS + 1), 40)]
    ratings, user = {item: rng.randint(1, 5) for item in items}, str(rng.randint(1, USERS))
    kind = rng.random()
    if kind < 0.45:
        client.ok("POST", "/recommend", rng.choice([{"ratings": ratings, "explain": True}, {"user": user}]))
    elif kind < 0.6:
        client.ok(
            "POST", "/predict", {"user": user, "items": items[:10], "estimator": rng.choice(["adaptive", "triangular"])}
        )
    elif kind < 0.78:
        client.ok("POST", "/probability", {"event": " > ".join(items[:3]), "bandwidth": rng.uniform(0.1, 1)})
    elif kind < 0.8:
        client.ok("GET", rng.choice(["/stats", "/items?q=the", f"/pairwise?among={','.join(items[:8])}"]))
    elif kind < 0.82:
        client.ok("PUT", f"/items/{items[0]}", {"title": f"Title {rng.random()}"})
    else:
        if kind > 0.97:
            client.ok("DELETE", f"/users/{user}")
        client.ok("PUT", f"/users/{user}", {"ratings": ratings})


def main(binary: str, seconds: float) -> None:
    rng, memory, requests = random.Random(0), [], 0
    with serving([binary, "serve", "--demo"]) as client:
        began = time.monotonic()
        for sample in range(1, SAMPLES + 1):
            while time.monotonic() - began < seconds * sample / SAMPLES:
                one_request(client, rng)
                requests += 1
            memory.append(client.memory_mib("VmRSS"))
        metrics = client.call("GET", "/metrics")[1].decode().splitlines()
    fifths = [statistics.median(memory[at : at + SAMPLES // 5]) for at in range(0, SAMPLES, SAMPLES // 5)]
    print(requests, "requests;", next(line for line in metrics if line.startswith("rankwise_fits_total")))
    print("median MiB in each fifth of the run:", *(round(fifth) for fifth in fifths))
    # The first fifth is the caches filling.
    if fifths[-1] > MAX_GROWTH * fifths[1]:
        raise SystemExit("memory kept growing")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
