"""Fails if the binary's forecasts, lists or probabilities have become worse on real data.

Usage: accuracy.py BINARY DATA, where DATA is a folder as bench/get_data.py writes it.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parents[1] / "bench"
RATINGS = "ml-latest-small/ratings.csv"
# For seed 0, from a NumPy prototype of the model or an earlier release. A loss may be 1% above, an NDCG 3% below.
MARKS: dict[tuple[str, ...], dict[str, float]] = {
    ("accuracy.py", RATINGS): {"absolute": 0.5943, "rmse": 0.8033, "log_loss": 1.6185, "ndcg10": 0.3240},
    ("accuracy.py", RATINGS, "--given=5"): {"absolute": 0.6930, "rmse": 0.9055, "log_loss": 1.9010, "ndcg10": 0.1117},
    ("lists.py", "later", "shop/online-retail.csv"): {"ndcg": 0.333},
}
POLLS = ("00004-00000101.soc", "00016-00000001.toi", "00028-00000001.soi")
MAX_STANDARD_ERRORS = 3
MIN_RELATED = 0.48
MAX_RANDOM_ERROR = 0.03


def measured(binary: Path, data: Path, script: str, *arguments: str) -> Any:
    command = [sys.executable, "-B", str(BENCH / script), *arguments, "--binary", str(binary.resolve())]
    output = subprocess.check_output(command, cwd=data, text=True)
    scores = json.loads(output[output.index("{") :])
    print(script, *arguments, scores, flush=True)
    return scores


def against_counts(binary: Path, data: Path) -> list[str]:
    behind = []
    for poll in POLLS:
        error = measured(binary, data, "polls.py", f"preflib/{poll}")["worst_error"]
        if not error <= MAX_STANDARD_ERRORS:
            behind.append(f"polls.py {poll}: a margin is {error} standard errors from its count")
    pairs = measured(binary, data, "conditional.py", RATINGS)
    random_error = abs(pairs["random"]["rankwise"] - pairs["random"]["counted"])
    if not (pairs["related"]["rankwise"] >= MIN_RELATED and random_error <= MAX_RANDOM_ERROR):
        behind.append(f"conditional.py: {pairs}")
    return behind


def main(binary: Path, data: Path) -> None:
    behind = against_counts(binary, data)
    for (script, *arguments), marks in MARKS.items():
        scores = measured(binary, data, script, *arguments)
        for name, mark in marks.items():
            if not (scores[name] >= 0.97 * mark if name.startswith("ndcg") else scores[name] <= 1.01 * mark):
                behind.append(f"{script} {' '.join(arguments)}: {name} is {scores[name]}, and its mark is {mark}")
    if behind:
        raise SystemExit("\n".join(behind))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
