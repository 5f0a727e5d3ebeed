"""Scores a rankwise binary's forecasts and lists over HTTP, on users that it has never seen."""

import json

import numpy as np

from protocol import BINARY, Scores, Split, arguments, list_scores, rating_scores, split, training_file
from server import serving


def measure(binary: str, data: Split) -> Scores:
    rows, lists = [], []
    with training_file(data) as path, serving([binary, "serve", "--data", path]) as client:
        for shown, hidden in zip(data.shown, data.hidden, strict=True):
            answer = client.ok("POST", "/predict", {"ratings": shown, "items": list(hidden)})
            assert answer["levels"] == list(data.levels), "the levels must be the data's scores, ascending"
            assert [row["item"] for row in answer["predictions"]] == list(hidden), "one row an item, in order"
            rows += [row["distribution"] for row in answer["predictions"]]
            answer = client.ok("POST", "/recommend", {"ratings": shown, "limit": 10})
            lists.append([row["item"] for row in answer["items"]])
            assert not shown.keys() & lists[-1], "a rated item was recommended"
    distributions = np.array(rows)
    assert distributions.min() >= 0 and np.allclose(distributions.sum(1), 1, atol=1e-4), "not a distribution"
    return rating_scores(data, distributions) | list_scores(data, lists)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--binary", default=BINARY)
    args = parser.parse_args()
    print(json.dumps(measure(args.binary, split(args.ratings, args.seed, args.given))))
