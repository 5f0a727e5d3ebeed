"""Lists from behaviour: rankwise over HTTP, or a simple peer, on one of four splits.

next    Each user's last item is hidden, as in the published tables. Items are sent in order, with no times.
later   The latest tenth of all events is hidden. The answer is each returning user's first visit after the cut.
set     The published split in NAME.csv and NAME-test.csv. There is no order.
cold    Every event of a tenth of the items is hidden, and only those items are candidates.
"""

import argparse
import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from protocol import Scores, ndcg
from server import serving

MAX_USERS = 8000


@dataclass
class Task:
    kind: str
    train: pd.DataFrame  # user, item and perhaps time, oldest first
    wanted: dict[str, set[str]]  # the items that each user went on to take
    catalogue: pd.DataFrame | None
    candidates: list[str] = field(default_factory=list)

    @property
    def length(self) -> int:
        return 20 if self.kind == "set" else 10

    def histories(self) -> dict[str, list[str]]:
        return {str(user): own for user, own in self.train.groupby("user", sort=False)["item"].agg(list).items()}

    def repeats(self) -> bool:
        return self.kind == "later" and bool(self.train.duplicated(["user", "item"]).mean() > 0.1)


def read(path: Path) -> pd.DataFrame:
    events = pd.read_csv(path, dtype={"user": str, "item": str})
    return events.sort_values("time", kind="stable") if "time" in events else events


def task(kind: str, path: Path, seed: int, with_items: bool) -> Task:
    rng, events, catalogue, candidates = np.random.default_rng(seed), read(path), None, []
    if with_items or kind == "cold":
        catalogue = pd.read_csv(path.with_stem(path.stem + "-items"), dtype=str).fillna("").drop_duplicates("item")
    if kind == "next":
        last = ~events.duplicated("user", keep="last")
        train, hidden = events[~last][["user", "item"]], events[last]
    elif kind == "later":
        early = events.time < events.time.quantile(0.9)
        train, hidden = events[early][["user", "item", "time"]], events[~early]
        hidden = hidden[hidden.time == hidden.groupby("user").time.transform("min")]
    elif kind == "set":
        train, hidden = events.sample(frac=1, random_state=seed), read(path.with_stem(path.stem + "-test"))
    else:
        assert catalogue is not None
        items = sorted(set(events["item"]) & set(catalogue["item"]))
        candidates = rng.choice(items, len(items) // 10, replace=False).tolist()
        cold = events["item"].isin(candidates)
        train, hidden = events[~cold][["user", "item"]].drop_duplicates(), events[cold]
    wanted = hidden[hidden.user.isin(train.user)].groupby("user")["item"].agg(set)
    sample = wanted.iloc[rng.permutation(len(wanted))[:MAX_USERS]]
    return Task(kind, train, {str(user): own for user, own in sample.items()}, catalogue, candidates)


def scores(work: Task, lists: Sequence[Sequence[str]]) -> Scores:
    cases = list(zip(lists, work.wanted.values(), strict=True))
    recall = np.mean([len(wanted.intersection(items[: work.length])) / len(wanted) for items, wanted in cases])
    gain = np.mean([ndcg(items, wanted, work.length) for items, wanted in cases])
    return {"recall": round(float(recall), 4), "ndcg": round(float(gain), 4)}


def measure(binary: str, work: Task) -> Scores:
    histories = work.histories()
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "events.jsonl" if work.kind == "next" else "events.csv")
        if work.kind == "next":
            lines = (json.dumps({"user": user, "history": own}) + "\n" for user, own in histories.items())
            data.write_text("".join(lines))
        else:
            work.train.to_csv(data, index=False)
        command = [binary, "serve", "--data", str(data)]
        if work.catalogue is not None:
            work.catalogue.to_csv(Path(folder, "items.csv"), index=False)
            command += ["--items", str(Path(folder, "items.csv"))]
        request: dict[str, object] = {"limit": work.length, "include_ranked": work.repeats()}
        request |= {"candidates": work.candidates} if work.candidates else {}
        with serving(command) as client:
            people = ({"history": histories[user]} if work.kind == "next" else {"user": user} for user in work.wanted)
            answers = [client.ok("POST", "/recommend", {**request, **person})["items"] for person in people]
    result = scores(work, [[row["item"] for row in rows] for rows in answers])
    if work.kind == "next":  # It is 1 when p_pick is a true probability.
        promised = sum(row["p_pick"] for rows in answers for row in rows) / len(answers)
        result["hits_over_promised"] = round(result["recall"] / promised, 2)
    return result | {"ready_seconds": round(client.start_seconds, 1)}


def similar_text(work: Task) -> Scores:
    """The candidates whose title and tags, by tf-idf, are most like those of the person's items."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    assert work.catalogue is not None
    ids, histories = pd.Index(sorted({*work.train["item"], *work.candidates})), work.histories()
    rows = work.catalogue.set_index("item").reindex(ids, columns=["title", "tags"], fill_value="")
    words = [re.findall(r"\w+", title.lower()) + re.findall(r"[^|]+", tags) for title, tags in rows.to_numpy()]
    vectors = TfidfVectorizer(analyzer=list, min_df=2, binary=True, dtype=np.float32).fit_transform(words)
    likeness = (vectors @ vectors[ids.get_indexer(pd.Index(work.candidates))].T).toarray()
    sums = (likeness[ids.get_indexer(pd.Index(histories[user]))].sum(0) for user in work.wanted)
    return scores(work, [[work.candidates[at] for at in np.argsort(-own)[: work.length]] for own in sums])


def popular(work: Task) -> Scores:
    """The most taken items. Where people take things again their own come first, and otherwise never."""
    counts, histories, lists = work.train["item"].value_counts().sort_index(), work.histories(), []
    shares, own_weight = (counts / counts.max()).to_numpy(), 1 if work.repeats() else -2
    for user in work.wanted:
        own = np.bincount(counts.index.get_indexer(pd.Index(histories[user])), minlength=len(counts))
        lists.append(list(counts.index[np.argsort(-(shares + own_weight * own))[: work.length]]))
    return scores(work, lists)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["next", "later", "set", "cold"])
    parser.add_argument("events", type=Path, help="CSV of user, item and perhaps time")
    parser.add_argument("--binary", help="score this rankwise instead of the peer")
    parser.add_argument("--items", action="store_true", help="use the titles and tags in NAME-items.csv")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    work = task(args.kind, args.events, args.seed, args.items)
    if args.binary:
        print("rankwise:", json.dumps(measure(args.binary, work)))
    elif work.kind == "cold":
        print("similar text:", json.dumps(similar_text(work)))
    else:
        print("own favourites:" if work.repeats() else "popular:", json.dumps(popular(work)))
