"""Scores other recommenders on the split that accuracy.py uses.

They get two advantages: they train on the strangers' shown ratings too, and their point predictions are calibrated
into distributions on the other half of the hidden ratings.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from protocol import Floats, Ratings, Scores, Split, arguments, list_scores, rating_scores, split, true_levels

Results = Iterator[tuple[str, Scores]]


def matrix(data: Split, people: Sequence[Ratings]) -> "sparse.coo_matrix[np.float64]":
    index = {item: at for at, item in enumerate(data.items)}
    cells = [(row, index[item], value) for row, own in enumerate(people) for item, value in own.items()]
    rows, columns, values = map(np.array, zip(*cells, strict=True))
    return sparse.coo_matrix((values, (rows, columns)), shape=(len(people), len(index)))


def known_ratings(data: Split) -> "sparse.coo_matrix[np.float64]":
    """The training users' rows, and then the strangers'."""
    return matrix(data, [*data.train.values(), *data.shown])


def calibrated(data: Split, points: Floats) -> Floats:
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_predict

    standard = (points - points.mean()) / points.std()
    features, model = np.column_stack([standard, standard**2]), LogisticRegression(max_iter=500)
    return np.asarray(cross_val_predict(model, features, true_levels(data), cv=2, method="predict_proba"))


def surprise_scores(data: Split) -> Results:
    import surprise

    known, asked = known_ratings(data), matrix(data, data.hidden)
    frame = pd.DataFrame({"user": known.row, "item": known.col, "rating": known.data})
    reader = surprise.Reader(rating_scale=(data.levels[0], data.levels[-1]))
    trainset = surprise.Dataset.load_from_df(frame, reader).build_full_trainset()
    similarity = {"name": "pearson_baseline", "user_based": False}
    for name, model in {
        "surprise NMF": surprise.NMF(random_state=0),
        "surprise SVD, tuned": surprise.SVD(n_epochs=60, lr_all=0.007, reg_all=0.08, random_state=0),
        "surprise item kNN": surprise.KNNBaseline(sim_options=similarity, verbose=False),
    }.items():
        model.fit(trainset)
        cells = zip(asked.row + len(data.train), asked.col, strict=True)
        points = np.array([model.predict(user, item).est for user, item in cells])
        yield name, rating_scores(data, calibrated(data, points))


def myfm_scores(data: Split) -> Results:
    """Bayesian SVD++ with an ordered probit, by Gibbs sampling."""
    import myfm

    known, asked = known_ratings(data), matrix(data, data.hidden)
    seen = sparse.csr_matrix((np.ones(known.nnz), (known.row, known.col)), shape=known.shape)
    history = sparse.diags(np.maximum(np.asarray(seen.sum(1)).ravel(), 1) ** -0.5) @ seen
    users, items = known.shape
    user_block = sparse.hstack([sparse.eye(users, format="csr"), history], format="csr")
    item_block = sparse.eye(items, format="csr")

    def blocks(rows: NDArray[Any], columns: NDArray[Any]) -> list[object]:
        return [myfm.RelationBlock(rows, user_block), myfm.RelationBlock(columns, item_block)]

    model = myfm.MyFMOrderedProbit(rank=24, random_seed=0)
    levels = np.searchsorted(data.levels, known.data)
    model.fit(None, levels, blocks(known.row, known.col), n_iter=200, group_shapes=[users, items, items])
    distributions = model.predict_proba(None, blocks(asked.row + len(data.train), asked.col))
    yield "myFM ordered probit", rating_scores(data, distributions)


def top_ten(data: Split, scores: NDArray[Any]) -> list[list[str]]:
    """Each stranger's best unseen items, from a row of scores for each stranger."""
    lists = []
    for row, shown in zip(scores, data.shown, strict=True):
        best = (data.items[at] for at in np.argsort(-row, kind="stable")[: len(shown) + 10])
        lists.append([item for item in best if item not in shown][:10])
    return lists


def top_n_scores(data: Split) -> Results:
    from implicit.als import AlternatingLeastSquares

    known = known_ratings(data)
    liked = sparse.csr_matrix(((known.data >= data.liked).astype(np.float32), (known.row, known.col)), known.shape)
    liked.eliminate_zeros()
    strangers = liked[len(data.train) :]

    def best(settings: Iterable[NDArray[Any]]) -> Scores:
        return max((list_scores(data, top_ten(data, scores)) for scores in settings), key=lambda own: own["ndcg10"])

    def ease(ridge: float) -> NDArray[Any]:
        identity = np.eye(liked.shape[1], dtype=np.float32)
        inverse = np.linalg.inv((liked.T @ liked).toarray() + ridge * identity)
        return np.asarray(strangers @ (identity - inverse / np.diag(inverse)))

    def als(factors: int, ridge: float) -> NDArray[Any]:
        model = AlternatingLeastSquares(factors, regularization=ridge, alpha=2, random_state=0)
        model.fit(liked, show_progress=False)
        return np.asarray(model.user_factors[len(data.train) :] @ model.item_factors.T)

    yield "most liked", best([np.tile(np.asarray(liked.sum(0)), (len(data.shown), 1))])
    yield "EASE, best of 3", best(ease(ridge) for ridge in (200, 500, 1000))
    yield "implicit ALS, best of 3", best(als(*setting) for setting in ((16, 10), (32, 20), (64, 30)))


FAMILIES = {"top-n": top_n_scores, "surprise": surprise_scores, "myfm": myfm_scores}

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    args = parser.parse_args()
    ratings = split(args.ratings, args.seed, args.given)
    for family in args.only:
        for name, scores in FAMILIES[family](ratings):
            print(f"{name}: {json.dumps(scores)}", flush=True)
