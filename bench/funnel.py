"""How far a person goes with an item that they have met: the log loss of /predict on whether they reach KIND.

A fifth of the (user, item) pairs is hidden, and the rest is stored. The peer is a logistic model with a term for each
user and item, at its best ridge. --as-ratings stores each pair's deepest kind as a score instead of as events.
"""

import argparse
import json
import tempfile

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.preprocessing import OneHotEncoder

from protocol import BINARY, Floats, Scores
from server import serving

# These are the default weights of the kinds.
DEPTHS = {"view": 1, "click": 1, "add_to_cart": 2, "like": 2, "bookmark": 2, "purchase": 3}
MAX_HIDDEN = 8000
PAIR = ["user", "item"]


def split(path: str, kind: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The stored events, their pairs, and the hidden pairs."""
    events = pd.read_csv(path, dtype={"user": str, "item": str})
    events = events[events.event.isin(DEPTHS)]
    pairs = events.assign(rating=events.event.map(DEPTHS)).groupby(PAIR).rating.max().reset_index()
    pairs = pairs.assign(reached=pairs.rating >= DEPTHS[kind]).sample(frac=1, random_state=seed)
    train = pairs[len(pairs) // 5 :]
    hidden = pairs[: len(pairs) // 5]
    hidden = hidden[hidden.user.isin(train.user) & hidden["item"].isin(train["item"])][:MAX_HIDDEN]
    return events.merge(train[PAIR]), train, hidden


def scores(hidden: pd.DataFrame, chances: Floats) -> Scores:
    return {
        "log_loss": round(log_loss(hidden.reached, chances), 4),
        "auc": round(roc_auc_score(hidden.reached, chances), 3),
    }


def peers(train: pd.DataFrame, hidden: pd.DataFrame) -> dict[str, Scores]:
    encoder = OneHotEncoder().fit(train[PAIR])
    known = encoder.transform(train[PAIR])
    asked = encoder.transform(hidden[PAIR])
    fits = (LogisticRegression(C=c, max_iter=500).fit(known, train.reached) for c in (0.1, 0.4, 1.5))
    logistic = min((scores(hidden, fit.predict_proba(asked)[:, 1]) for fit in fits), key=lambda own: own["log_loss"])
    return {"one rate": scores(hidden, np.full(len(hidden), train.reached.mean())), "logistic": logistic}


def measure(binary: str, stored: pd.DataFrame, hidden: pd.DataFrame, kind: str) -> Scores:
    chances = []
    with tempfile.TemporaryDirectory() as folder:
        stored.to_csv(f"{folder}/data.csv", index=False)
        with serving([binary, "serve", "--data", f"{folder}/data.csv"]) as client:
            for user, item in zip(hidden.user, hidden["item"], strict=True):
                answer = client.ok("POST", "/predict", {"user": user, "items": [item]})
                is_reached = np.array(answer["levels"]) >= DEPTHS[kind]
                chances.append(np.array(answer["predictions"][0]["distribution"]) @ is_reached)
    return scores(hidden, np.array(chances))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("events", help="CSV of user, item, event and perhaps time")
    parser.add_argument("kind", choices=DEPTHS)
    parser.add_argument("--binary", default=BINARY)
    parser.add_argument("--as-ratings", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    events, train, hidden = split(args.events, args.kind, args.seed)
    print(json.dumps(peers(train, hidden)), flush=True)
    stored = train[[*PAIR, "rating"]] if args.as_ratings else events
    print(json.dumps({"rankwise": measure(args.binary, stored, hidden, args.kind)}))


if __name__ == "__main__":
    main()
