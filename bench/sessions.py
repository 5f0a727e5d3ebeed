"""The split of the session-based papers (SR-GNN and after), in NAME-train.csv and NAME-test.csv.

Every prefix of a test session predicts its next click, among all items, the session's own included. The figures are
the hit rate and the reciprocal rank at 20, in percent.
"""

import argparse
import json
import random
import tempfile

import pandas as pd

from protocol import BINARY, Scores
from server import serving

LENGTH = 20


def measure(binary: str, stem: str, max_cases: int | None, seed: int) -> Scores:
    sessions = pd.read_csv(f"{stem}-test.csv", dtype=str).groupby("user", sort=False)["item"].agg(list)
    cases = [(own[:at], own[at]) for own in sessions for at in range(1, len(own))]
    cases = random.Random(seed).sample(cases, min(max_cases or len(cases), len(cases)))
    train = pd.read_csv(f"{stem}-train.csv")
    ranks = []
    with tempfile.TemporaryDirectory() as folder:
        # The split has no clock, so its clicks are put 15 seconds apart.
        train.assign(time=1_400_000_000 + 15 * train["time"]).to_csv(f"{folder}/events.csv", index=False)
        with serving([binary, "serve", "--data", f"{folder}/events.csv"]) as client:
            for past, wanted in cases:
                answer = client.ok("POST", "/recommend", {"history": past, "limit": LENGTH, "include_ranked": True})
                items = [entry["item"] for entry in answer["items"]]
                if wanted in items:
                    ranks.append(items.index(wanted) + 1)
    return {
        "hit_rate": round(100 * len(ranks) / len(cases), 2),
        "mrr": round(100 * sum(1 / rank for rank in ranks) / len(cases), 2),
        "ready_seconds": round(client.start_seconds, 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stem", help="the files' path, without -train.csv")
    parser.add_argument("--binary", default=BINARY)
    parser.add_argument("--cases", type=int, help="score a sample of this many")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print(json.dumps(measure(args.binary, args.stem, args.cases, args.seed)))


if __name__ == "__main__":
    main()
