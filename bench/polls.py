"""Polls: how far /probability is from counting the ballots, and its log-likelihood of ballots that it has not seen.

A fifth of the ballots of a PrefLib file is held out, and unranked items are last. With no file, the polls are
generated from three Plackett-Luce camps. An error is in standard errors of the count, and is the worst over every
pair, every first place, and every first and second of the five first items. Ties widen the count into a range.
"""

import argparse
import itertools
import json
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from protocol import BINARY
from server import Client, serving

# A row for each ballot and a column for each item. The best place is 0, and equal places are a tie.
Places = NDArray[np.int64]

MAX_HELD_OUT = 200
CAMPS = (0.5, 0.3, 0.2)
# The items, the ballots, and how many items a ballot names.
GENERATED = [(items, users, named) for items, named in ((5, 5), (12, 12), (12, 3), (40, 40)) for users in (20, 5000)]


def generated(items: int, users: int, named: int, seed: int) -> Places:
    rng = np.random.default_rng([seed, items])
    strengths = rng.normal(0, 1, items) + rng.normal(0, 1.5, (len(CAMPS), items))
    scores = strengths[rng.choice(len(CAMPS), users, p=CAMPS)] + rng.gumbel(size=(users, items))
    return np.minimum(np.argsort(np.argsort(-scores)), named)


def preflib(path: Path, seed: int) -> Places:
    ballots: list[dict[int, int]] = []
    for line in path.read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            count, order = line.split(":")
            groups = enumerate(re.findall(r"\{[^}]*\}|\d+", order))
            ballots += [{int(item): at for at, group in groups for item in re.findall(r"\d+", group)}] * int(count)
    items = sorted({item for ballot in ballots for item in ballot})
    places = np.array([[ballot.get(item, len(items)) for item in items] for ballot in ballots])
    return np.random.default_rng(seed).permutation(places)


def notation(ballot: NDArray[np.int64]) -> str:
    return " > ".join(",".join(map(str, np.flatnonzero(ballot == place))) for place in np.unique(ballot))


def countable(places: Places) -> Iterator[tuple[str, Places]]:
    """Each ordering, with the places that it needs to ascend on every ballot."""
    items = range(places.shape[1])
    for first, second in itertools.combinations(items, 2):
        yield f"{first} > {second}", places[:, [first, second]]
    for top in [*itertools.permutations(items, 1), *itertools.permutations(items[:5], 2)]:
        if len(top) < len(items):
            rest = np.delete(places, top, axis=1).min(axis=1)
            yield " > ".join([*map(str, top), "*"]), np.column_stack([places[:, top], rest])


def worst_error(client: Client, places: Places) -> float:
    errors = []
    for ordering, chain in countable(places):
        low, high = (np.diff(chain) > 0).all(axis=1).mean(), (np.diff(chain) >= 0).all(axis=1).mean()
        chance = client.ok("POST", "/probability", {"event": ordering})["probability"]
        count = np.clip(chance, low, high)
        variance = max(count * (1 - count), chance * (1 - chance), 1 / len(places))
        errors.append(abs(chance - count) / np.sqrt(variance / len(places)))
    return round(float(max(errors)), 1)


def measure(binary: str, train: Places, held_out: Places) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "ballots.txt")
        data.write_text("".join(notation(ballot) + "\n" for ballot in train))
        with serving([binary, "serve", "--data", str(data)]) as client:
            ballots = Counter(map(notation, held_out))
            logs = [client.ok("POST", "/probability", {"event": ballot})["log_probability"] for ballot in ballots]
            return {
                "worst_error": worst_error(client, train),
                "log_likelihood": round(float(np.average(logs, weights=list(ballots.values()))), 3),
                "ready_seconds": round(client.start_seconds, 1),
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="PrefLib files")
    parser.add_argument("--binary", default=BINARY)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for path in args.files:
        places = preflib(path, args.seed)
        fifth = len(places) // 5
        print(path.name, json.dumps(measure(args.binary, places[fifth:], places[:fifth])), flush=True)
    if not args.files:
        for items, users, named in GENERATED:
            places = generated(items, users + MAX_HELD_OUT, named, args.seed)
            scores = measure(args.binary, places[:users], places[users:])
            print(f"{users} ballots, {named} of {items} items", json.dumps(scores), flush=True)


if __name__ == "__main__":
    main()
