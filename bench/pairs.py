"""Head-to-head results: the log loss of /probability on a hidden fifth, beside Bradley-Terry at its best ridge."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.linear_model import LogisticRegression

from protocol import BINARY
from server import serving

MAX_HIDDEN = 3000


def split(path: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    games = pd.read_csv(path, dtype=str).sample(frac=1, random_state=seed)
    train, hidden = games[len(games) // 5 :], games[: len(games) // 5]
    known = {*train.winner, *train.loser}
    return train, hidden[hidden.winner.isin(known) & hidden.loser.isin(known)][:MAX_HIDDEN]


def log_loss(chances: ArrayLike) -> float:
    return round(float(-np.log(np.maximum(chances, 1e-9)).mean()), 4)


def bradley_terry(train: pd.DataFrame, hidden: pd.DataFrame) -> float:
    players = pd.Index(sorted({*train.winner, *train.loser}))
    eye = sparse.eye(len(players), format="csr")
    known, asked = (
        eye[players.get_indexer(pd.Index(games.winner))] - eye[players.get_indexer(pd.Index(games.loser))]
        for games in (train, hidden)
    )
    both, won = sparse.vstack([known, -known]), np.repeat([1, 0], len(train))
    fits = (LogisticRegression(C=c, fit_intercept=False, max_iter=1000).fit(both, won) for c in (0.1, 0.5, 3))
    return min(log_loss(fit.predict_proba(asked)[:, 1]) for fit in fits)


def measure(binary: str, train: pd.DataFrame, hidden: pd.DataFrame, as_rankings: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "games.jsonl" if as_rankings else "games.csv")
        if as_rankings:
            rankings = ({"ranking": [[game.winner], [game.loser]]} for game in train.itertuples())
            data.write_text("".join(json.dumps(ranking) + "\n" for ranking in rankings))
        else:
            train.to_csv(data, index=False)
        with serving([binary, "serve", "--data", str(data)]) as client:
            games = zip(hidden.winner, hidden.loser, strict=True)
            events = (" > ".join(json.dumps(side, ensure_ascii=False) for side in game) for game in games)
            return log_loss([client.ok("POST", "/probability", {"event": [event]})["probability"] for event in events])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("games", help="CSV of winner, loser and perhaps user")
    parser.add_argument("--binary", default=BINARY)
    parser.add_argument("--as-rankings", action="store_true", help="send each game as one person's ranking of two")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    train, hidden = split(args.games, args.seed)
    ours = measure(args.binary, train, hidden, args.as_rankings)
    print(json.dumps({"rankwise": ours, "bradley_terry": bradley_terry(train, hidden)}))
