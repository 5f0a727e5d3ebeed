"""Fails if the binary's forecasts or lists have become worse on ml-latest-small or Online Retail.

Usage: accuracy.py BINARY DATA, where DATA is a folder as bench/get_data.py writes it.
"""

import json
import subprocess
import sys
from pathlib import Path

BENCH = Path(__file__).resolve().parents[1] / "bench"
RATINGS = "ml-latest-small/ratings.csv"
# For seed 0, from a NumPy prototype of the model or an earlier release. A loss may be 1% above, an NDCG 3% below.
MARKS: dict[tuple[str, ...], dict[str, float]] = {
    ("accuracy.py", RATINGS): {"absolute": 0.5943, "rmse": 0.8033, "log_loss": 1.6185, "ndcg10": 0.3240},
    ("accuracy.py", RATINGS, "--given=5"): {"absolute": 0.6930, "rmse": 0.9055, "log_loss": 1.9010, "ndcg10": 0.1117},
    ("lists.py", "later", "shop/online-retail.csv"): {"ndcg": 0.333},
}


def main(binary: Path, data: Path) -> None:
    behind = []
    for (script, *arguments), marks in MARKS.items():
        command = [sys.executable, "-B", str(BENCH / script), *arguments, "--binary", str(binary.resolve())]
        scores = json.loads(subprocess.check_output(command, cwd=data, text=True).removeprefix("rankwise:"))
        print(script, *arguments, scores, flush=True)
        for name, mark in marks.items():
            if not (scores[name] >= 0.97 * mark if name.startswith("ndcg") else scores[name] <= 1.01 * mark):
                behind.append(f"{script} {' '.join(arguments)}: {name} is {scores[name]}, and its mark is {mark}")
    if behind:
        raise SystemExit("\n".join(behind))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
