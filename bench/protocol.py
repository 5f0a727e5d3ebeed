"""One split of a file of ratings and one set of scores, shared by rankwise and the peers.

A fifth of the users are strangers: the model never trains on them. A fifth of each stranger's ratings is hidden, and
the rest (or `given` of them) is sent with the request.
"""

import argparse
import contextlib
import csv
import random
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ratings = dict[str, float]
Scores = dict[str, float]

BINARY = "target/release/rankwise"
# Rows are predicted stars 1 to 5, and columns true ones.
ASYMMETRIC = np.array([[0, 0, 2, 3, 4], [0, 0, 1, 2, 3], [4, 1.5, 0, 0, 0], [6, 3, 0, 0, 0], [8, 4.5, 0, 0, 0]])


@dataclass
class Split:
    train: dict[str, Ratings]
    shown: list[Ratings]  # one for each stranger
    hidden: list[Ratings]
    levels: Floats
    items: list[str]
    liked: float  # the lowest rating that makes a hidden item relevant


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("ratings", help="CSV with a header; the first columns are user, item, rating")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--given", type=int, help="show only this many ratings of each stranger")
    return parser


def split(path: str, seed: int = 0, given: int | None = None) -> Split:
    ratings: dict[str, Ratings] = defaultdict(dict)
    with open(path, newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for user, item, value, *_ in rows:
            ratings[user][item] = float(value)
    rng, users = random.Random(seed), sorted(ratings)
    rng.shuffle(users)
    strangers, train = users[::5], {user: ratings[user] for at, user in enumerate(users) if at % 5}
    known = {item for own in train.values() for item in own}
    shown, hidden = [], []
    for user in strangers:
        own = sorted(pair for pair in ratings[user].items() if pair[0] in known)
        rng.shuffle(own)
        if len(own) >= 5:
            hidden.append(dict(own[: len(own) // 5]))
            shown.append(dict(own[len(own) // 5 :][:given]))
    values = np.array([value for own in train.values() for value in own.values()])
    liked = float(np.quantile(values, 0.6, method="lower"))
    return Split(train, shown, hidden, np.unique(values), sorted(known), liked)


@contextlib.contextmanager
def training_file(data: Split) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ratings.csv")
        with path.open("w", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(["user", "item", "rating"])
            for user, own in data.train.items():
                rows.writerows((user, item, f"{value:g}") for item, value in own.items())
        yield str(path)


def true_levels(data: Split) -> NDArray[np.intp]:
    return np.searchsorted(data.levels, [value for own in data.hidden for value in own.values()])


def rating_scores(data: Split, distributions: Floats) -> Scores:
    """Losses of the best decisions, under one distribution over the levels for each hidden rating."""
    levels, truth = data.levels, true_levels(data)
    losses = {"zero_one": 1 - np.eye(len(levels)), "absolute": np.abs(levels[:, None] - levels)}
    if list(levels) == [1, 2, 3, 4, 5]:
        losses["asymmetric"] = ASYMMETRIC
    scores = {name: loss[(distributions @ loss.T).argmin(1), truth].mean() for name, loss in losses.items()}
    scores["rmse"] = np.sqrt(((distributions @ levels - levels[truth]) ** 2).mean())
    scores["log_loss"] = -np.log(np.maximum(distributions[np.arange(len(truth)), truth], 1e-9)).mean()
    return {name: round(float(value), 4) for name, value in scores.items()}


def ndcg(items: Sequence[object], wanted: Collection[object], length: int) -> float:
    discounts = 1 / np.log2(np.arange(2, length + 2))
    gain = sum(discount for discount, item in zip(discounts, items, strict=False) if item in wanted)
    return float(gain / discounts[: len(wanted)].sum())


def list_scores(data: Split, lists: Sequence[Sequence[str]]) -> Scores:
    """NDCG@10 of one list for each stranger, against the hidden items that they liked."""
    liked = [{item for item, value in hidden.items() if value >= data.liked} for hidden in data.hidden]
    gains = [ndcg(items, wanted, 10) for items, wanted in zip(lists, liked, strict=True) if wanted]
    return {"ndcg10": round(float(np.mean(gains)), 4), "distinct_items": len({item for own in lists for item in own})}
