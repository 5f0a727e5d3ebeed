"""POST /recommend under load, rankwise beside peer_server.py: the server on one core, wrk on another."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from protocol import BINARY, Scores, Split, arguments, split, training_file
from server import Client, Load, serving

ROUNDS = 3


def summary(client: Client, rounds: Sequence[Load]) -> Scores:
    return {
        "requests_per_second": round(median(load.requests_per_second for load in rounds)),
        "p99_ms": round(median(load.p99_ms for load in rounds), 2),
        "start_seconds": round(client.start_seconds, 1),
        "peak_mib": int(client.memory_mib("VmHWM")),
    }


def measure(binary: str, data: Split, field: str) -> dict[str, object]:
    pinned, peer_server = ["taskset", "-c", "0"], str(Path(__file__).with_name("peer_server.py"))
    rated = [{"ratings": shown, "limit": 10} for shown in data.shown]
    asked = rated if field == "ratings" else [{"history": list(shown), "limit": 10} for shown in data.shown]
    with (
        training_file(data) as path,
        serving([*pinned, binary, "serve", "--data", path]) as ours,
        serving([*pinned, sys.executable, peer_server, "--data", path]) as peer,
    ):
        # They take turns, so that a drift in the machine's speed falls on both.
        rounds = [(ours.load("/recommend", asked), peer.load("/recommend", rated)) for _ in range(ROUNDS)]
        return {
            "rankwise": summary(ours, [own for own, _ in rounds]),
            "peer": summary(peer, [other for _, other in rounds]),
            "ratio": round(median(own.requests_per_second / other.requests_per_second for own, other in rounds), 2),
        }


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--binary", default=BINARY)
    parser.add_argument("--send", choices=["ratings", "history"], default="ratings", help="how rankwise gets a person")
    args = parser.parse_args()
    print(json.dumps(measure(args.binary, split(args.ratings, args.seed, args.given), args.send)))
