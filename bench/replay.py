"""Lists on a real log, as production sees it: the model is fitted to what happened before one moment.

The latest twentieth of the events is hidden. Each case is one of them, asked at its own time, with the person's earlier
events inline. Cases whose item has not been met are left out. The figure is NDCG@10.

again   The next item, which may be one of the person's own.
new     The next item, where it is new to the person. Their own are not listed.
goal    With --goal KIND: the item of the person's next event of that kind, within a day.
live    With --live: as `new`, on the latest hundredth, while everybody's events arrive and no refit runs.
"""

import argparse
import contextlib
import json
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from protocol import Scores
from replay_cases import LENGTH, WITH_REPEATS, Case, Log, mean_ndcg
from server import Client, serving
from session_peers import peers

# Live events are sent once this many are waiting.
BATCH = 20

Chances = dict[int, float]  # a list's items in order, each with its p_pick


@contextlib.contextmanager
def fitted(binary: str, events: pd.DataFrame, is_writable: bool) -> Iterator[Client]:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/events.csv"
        events.to_csv(path, index=False)
        source = ["--database", f"sqlite://{folder}/replay.db"] if is_writable else ["--data", path]
        if is_writable:
            subprocess.run([binary, "import", path, *source], check=True, stdout=subprocess.DEVNULL)
        with serving([binary, "serve", *source], {"RANKWISE_REFIT_DELAY_SECONDS": "3600"}) as client:
            yield client


def answers(client: Client, log: Log, task: str, cases: Sequence[Case]) -> list[Chances]:
    """The cases are asked in the order of time."""
    index = {item: at for at, item in enumerate(log.ids)}
    entries = log.frame.drop(columns="user")
    # A release that does not know `time` can still be scored.
    knows_time = client.call("POST", "/recommend", {"time": log.times[log.cut]})[0] == 200
    lists: dict[int, Chances] = {}
    sent = log.cut
    for case in sorted(cases, key=lambda case: case.row):
        if task == "live" and case.row >= sent + BATCH:
            client.ok("POST", "/events", {"events": log.frame[sent : case.row].to_dict("records")})
            sent = case.row
        history = entries.iloc[case.past].to_dict("records")
        request = {"history": history, "limit": LENGTH, "include_ranked": task in WITH_REPEATS}
        if knows_time:
            request["time"] = log.times[case.row]
        if knows_time and log.goal:
            request["goal"] = log.goal
        items = client.ok("POST", "/recommend", request)["items"]
        lists[case.row] = {index[entry["item"]]: entry["p_pick"] for entry in items}
    return [lists[case.row] for case in cases]


def measure(binary: str, log: Log) -> Scores:
    """Hits over promised is 1 where the listed items are picked as often as their p_pick says."""
    scores = {}
    with fitted(binary, log.frame[: log.cut], "live" in log.tasks) as client:
        for task, cases in log.tasks.items():
            lists = answers(client, log, task, cases)
            hits = sum(len(case.wanted & own.keys()) / len(case.wanted) for case, own in zip(cases, lists, strict=True))
            scores[task] = mean_ndcg(cases, [list(own) for own in lists])
            scores[f"{task}_hits_over_promised"] = round(hits / sum(sum(own.values()) for own in lists), 2)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("events", type=Path, help="CSV of user, item, time in Unix seconds, and perhaps event")
    parser.add_argument("--binary", help="score this rankwise instead of the peers")
    tasks = parser.add_mutually_exclusive_group()
    tasks.add_argument("--live", action="store_true")
    tasks.add_argument("--goal", metavar="KIND")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    log = Log(args.events, args.live, args.goal, args.seed)
    print("cases:", json.dumps({task: len(cases) for task, cases in log.tasks.items()}), flush=True)
    if not all(log.tasks.values()):
        raise SystemExit("the log has too few users who go on after the cut")
    for name, scores in [("rankwise", measure(args.binary, log))] if args.binary else peers(log):
        print(f"{name}: {json.dumps(scores)}", flush=True)


if __name__ == "__main__":
    main()
