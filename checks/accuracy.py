"""Fails if the binary falls behind the reference model on ml-latest-small.

Usage: accuracy.py BINARY SHARED, where SHARED holds bench/ and data/.
"""

import json
import subprocess
import sys
from pathlib import Path

# The reference model's figures for seed 0, with all of a person's ratings shown and with five.
REFERENCE: dict[tuple[str, ...], dict[str, float]] = {
    (): {"absolute": 0.5950, "rmse": 0.8126, "log_loss": 1.6283, "ndcg10": 0.3091},
    ("--given", "5"): {"absolute": 0.6917, "rmse": 0.9059, "log_loss": 1.9013, "ndcg10": 0.1055},
}


def main(binary: str, shared: Path) -> None:
    script, ratings = shared / "bench/accuracy.py", shared / "data/ml-latest-small/ratings.csv"
    behind = []
    for flags, reference in REFERENCE.items():
        scores = json.loads(
            subprocess.check_output([sys.executable, "-B", script, ratings, "--binary", binary, *flags])
        )
        print(*flags, scores)
        for name, expected in reference.items():
            if not (scores[name] >= 0.97 * expected if name == "ndcg10" else scores[name] <= 1.01 * expected):
                behind.append(f"{name} {' '.join(flags)} is {scores[name]}, and the reference's is {expected}")
    if behind:
        raise SystemExit("\n".join(behind))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
