"""The peers for replay.py: what is popular lately, sequential rules, and VSTAN (Ludewig et al. 2019).

Each gets the best of its settings on cases that it is scored on, which flatters it. None of them is live.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import sparse

from protocol import Floats, Scores
from replay_cases import LENGTH, WITH_REPEATS, Case, Indices, Log, mean_ndcg

Scorer = Callable[[Case], Floats]

SESSION_PAUSE_SECONDS = 1800
TUNING_CASES = 1000


class Training:
    """The events before the cut, user after user."""

    def __init__(self, log: Log) -> None:
        rows = log.by_user[log.by_user < log.cut]
        self.log = log
        self.items: Indices = log.items[rows]
        self.times: Floats = log.times[rows]
        self.starts_user = np.diff(log.users[rows], prepend=-1) != 0
        self.width = int(self.items.max()) + 1
        self.now = float(log.times[log.cut])
        self.span = self.now - float(log.times[0])

    def trend(self, share: float) -> Floats:
        """Each item's count, which falls by e over this share of the log's span."""
        weights = np.exp((self.times - self.now) / (share * self.span))
        return np.bincount(self.items, weights, self.width).astype(float)

    @functools.cached_property
    def floor(self) -> Floats:
        """It breaks ties, and fills a list that would be short."""
        trend = self.trend(0.02)
        return 1e-9 * trend / float(trend.max())


def popular_lately(training: Training, share: float) -> Scorer:
    trend = training.trend(share)
    return lambda _: trend.copy()


def sequential_rules(training: Training) -> Scorer:
    items, width, owners = training.items, training.width, np.cumsum(training.starts_user)
    rules = sparse.csr_array((width, width), dtype=np.float64)
    for gap in range(1, 11):
        same = owners[gap:] == owners[:-gap]
        pairs = (items[:-gap][same], items[gap:][same])
        rules = rules + sparse.csr_array((np.full(same.sum(), 1 / gap), pairs), (width, width))

    def scores(case: Case) -> Floats:
        last = int(training.log.items[case.past[-1]])
        result = training.floor.copy()
        if last < width:
            row = slice(rules.indptr[last], rules.indptr[last + 1])
            result[rules.indices[row]] += rules.data[row]
        return result

    return scores


class Vstan:
    """The votes of the nearest recent sessions. Items count less as they lie further back, in either session."""

    def __init__(self, training: Training, pause: float) -> None:
        self.training, self.pause = training, pause
        opens = training.starts_user | (np.diff(training.times, prepend=0) > pause)
        self.starts = np.append(np.flatnonzero(opens), len(opens))
        self.ends_at = training.times[self.starts[1:] - 1]
        # Each item's sessions, oldest first, with its last place in each.
        keys = (training.items * len(self.starts) + np.cumsum(opens) - 1)[::-1]
        keys, from_end = np.unique(keys, return_index=True)
        items, sessions = np.divmod(keys, len(self.starts))
        order = np.lexsort((self.ends_at[sessions], items))
        self.sessions, self.places = sessions[order], len(opens) - 1 - from_end[order]
        self.item_starts = np.searchsorted(items, np.arange(training.width + 1))
        self.idf = np.log(1 + len(self.starts) / np.diff(self.item_starts))

    def scores(self, case: Case, steps: float, age: float, reach: float) -> Floats:
        training = self.training
        breaks = np.flatnonzero(np.diff(training.log.times[case.past]) > self.pause)
        own = training.log.items[case.past[breaks[-1] + 1 if len(breaks) else 0 :]][::-1][:20].tolist()
        seeds = [(back, item) for back, item in enumerate(own) if item < training.width and item not in own[:back]]
        if not seeds:
            return training.floor.copy()
        found = [np.arange(self.item_starts[item], self.item_starts[item + 1])[-1000:] for _, item in seeds]
        entries = np.concatenate(found)
        recency = np.exp(-np.repeat([back for back, _ in seeds], [len(part) for part in found]) / steps)
        sessions, first, inverse = np.unique(self.sessions[entries], return_index=True, return_inverse=True)
        weights = np.bincount(inverse, recency) / np.sqrt(self.starts[sessions + 1] - self.starts[sessions])
        weights *= np.exp((self.ends_at[sessions] - training.now) / (age * training.span))
        nearest = np.argsort(-weights)[:500]

        offsets = np.arange(-40, 41)
        places = self.places[entries[first[nearest]], None] + offsets
        inside = (places >= self.starts[sessions[nearest], None]) & (places < self.starts[sessions[nearest] + 1, None])
        votes = np.outer(weights[nearest] * recency[first[nearest]], np.exp(-np.abs(offsets) / reach))
        sums = np.bincount(training.items[places[inside]], votes[inside], training.width)
        result: Floats = training.floor + sums * self.idf
        return result


def best_list(log: Log, task: str, case: Case, scores: Floats) -> list[int]:
    if task not in WITH_REPEATS:
        own = log.items[case.past]
        scores[own[own < len(scores)]] = -1
    top = np.argpartition(-scores, min(LENGTH, len(scores) - 1))[:LENGTH]
    return [int(item) for item in top[np.argsort(-scores[top])]]


def tuned(log: Log, scorers: Sequence[Scorer]) -> Scores:
    def score(task: str, count: int | None, scorer: Scorer) -> float:
        cases = log.tasks[task][:count]
        return mean_ndcg(cases, [best_list(log, task, case, scorer(case)) for case in cases])

    chosen = {task: max(scorers, key=functools.partial(score, task, TUNING_CASES)) for task in log.tasks}
    return {task: score(task, None, scorer) for task, scorer in chosen.items()}


def peers(log: Log) -> Iterator[tuple[str, Scores]]:
    training = Training(log)
    yield "popular lately", tuned(log, [popular_lately(training, share) for share in (0.003, 0.02, 0.1, 1)])
    yield "sequential rules", tuned(log, [sequential_rules(training)])
    indexes = [Vstan(training, pause) for pause in (SESSION_PAUSE_SECONDS, np.inf)]
    grid = itertools.product(indexes, (1.0, 5.0), (0.03, 0.5), (1.5, 6.0))
    scorers = [functools.partial(index.scores, steps=steps, age=age, reach=reach) for index, steps, age, reach in grid]
    yield "VSTAN", tuned(log, scorers)
