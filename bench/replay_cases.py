"""The split and the cases of replay.py, shared by rankwise and the peers."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from protocol import ndcg

Indices = NDArray[np.intp]

LENGTH = 10
MAX_HISTORY = 100
MAX_CASES = 4000
DAY = 86_400
# The tasks in which the person's own items can be next.
WITH_REPEATS = ("again", "goal")


@dataclass
class Case:
    past: Indices  # rows of the log, oldest first
    row: int  # the row at whose time it is asked
    wanted: set[int]


class Log:
    """Events in time order. Items are numbered by their first appearance."""

    def __init__(self, path: Path, is_live: bool, goal: str | None, seed: int) -> None:
        frame = pd.read_csv(path, dtype={"user": str, "item": str}).sort_values("time", kind="stable")
        self.frame = frame.reset_index(drop=True)[[name for name in ("user", "item", "time", "event") if name in frame]]
        self.users = pd.factorize(self.frame["user"])[0]
        self.items, self.ids = pd.factorize(self.frame["item"])
        self.times = self.frame["time"].to_numpy(float)
        self.by_user = np.argsort(self.users, kind="stable")
        share = 0.99 if is_live else 0.95
        self.cut = int(np.searchsorted(self.times, self.times[int(share * len(self.times))]))
        self.goal = goal
        self.is_goal = (self.frame["event"] == goal).to_numpy() if goal else np.zeros(len(self.times), bool)
        tasks = ["live"] if is_live else ["goal"] if goal else ["again", "new"]
        self.tasks = {task: self.cases(task, seed) for task in tasks}

    def cases(self, task: str, seed: int) -> list[Case]:
        starts = np.searchsorted(self.users[self.by_user], np.arange(self.users.max() + 2))
        newest = np.maximum.accumulate(self.items)
        cases = []
        for row in np.random.default_rng(seed).permutation(np.arange(self.cut, len(self.times))):
            own = self.by_user[starts[self.users[row]] : starts[self.users[row] + 1]]
            past = own[self.times[own] < self.times[row]][-MAX_HISTORY:]
            basket = own[self.times[own] == self.times[row]]
            if not len(past) or basket[0] != row:
                continue
            if task == "goal":
                coming = own[(own >= row) & self.is_goal[own] & (self.times[own] < self.times[row] + DAY)]
                basket = coming[self.times[coming] == self.times[coming].min(initial=np.inf)]
            items = self.items[basket]
            wanted = set(items[items <= newest[(row if task == "live" else self.cut) - 1]].tolist())
            if task not in WITH_REPEATS:
                wanted -= set(self.items[past].tolist())
            if wanted:
                cases.append(Case(past, int(row), wanted))
            if len(cases) == MAX_CASES:
                break
        return cases


def mean_ndcg(cases: Sequence[Case], lists: Sequence[Sequence[int]]) -> float:
    gains = [ndcg(items, case.wanted, LENGTH) for case, items in zip(cases, lists, strict=True)]
    return round(float(np.mean(gains)), 4)
