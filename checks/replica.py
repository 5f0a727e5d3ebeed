"""Measures `rankwise fit` and `serve --no-fit` on a throwaway PostgreSQL server.

size    For generated users, in growing numbers: the fit's time and memory, a replica's memory, what a stored user's
        request costs, and whether the lists are those of a server that holds everybody.
budget  For a CSV of user, item and time: the NDCG@10 of each user's first visit in the latest tenth of the events, as
        the fit's memory budget shrinks.
"""

import argparse
import csv
import json
import math
import random
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from generated import Size, generate
from rig import Postgres, expect, postgres
from server import Client, serving

Event = dict[str, object]

ASKED_USERS = 2000
MAX_REPLICA_MIB, MAX_GROWTH = 500, 1.25
# The server that holds everybody must load the saved model, and not fit its own.
QUIET = {"RANKWISE_REFIT_DELAY_SECONDS": "86400", "RANKWISE_LOG_LEVEL": "error"}


def fit(binary: str, url: str, budget_mib: int = 0) -> str:
    began, command = time.monotonic(), [binary, "fit", "--database", url, "--memory-mib", str(budget_mib)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    # The peak that wait4 reports would include this script's own memory.
    while process.poll() is None:
        found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        peak = int(found[1]) if found else peak
        time.sleep(0.02)
    expect(process.returncode == 0, f"{' '.join(command)} failed")
    return f"fit {time.monotonic() - began:.1f} s, peak {peak / 1024:.0f} MiB"


def store(binary: str, url: str, path: Path) -> None:
    subprocess.run([binary, "import", path, "--database", url], check=True, capture_output=True)


def lists(client: Client, users: list[str]) -> tuple[list[bytes], float]:
    """The answers, and the median milliseconds of one on a single connection."""
    answers, times = [], []
    for user in users:
        began = time.perf_counter()
        status, answer = client.call("POST", "/recommend", {"user": user})
        times.append(time.perf_counter() - began)
        expect(status == 200, answer.decode())
        answers.append(answer)
    return answers, statistics.median(times) * 1000


def size(args: argparse.Namespace, server: Postgres, folder: Path) -> None:
    memory = []
    for count in args.users:
        url, path = server.create(f"users_{count}"), folder / "generated.csv"
        generate(args.binary, Size(count, args.items, count * args.ratings_per_user), path)
        store(args.binary, url, path)
        fitted = fit(args.binary, url)
        saved = server.sql(f"users_{count}", "SELECT sum(length(bytes)) >> 20 FROM model_chunks")
        print(f"{count:,} users: {fitted}; the saved model has {saved} MiB", flush=True)
        users, answers = [str(user + 1) for user in random.Random(0).sample(range(count), ASKED_USERS)], []
        for name, flags in [("--no-fit", ["--no-fit"]), ("full", [])]:
            with serving([args.binary, "serve", "--database", url, *flags], QUIET) as client:
                own, milliseconds = lists(client, users)
                answers.append(own)
                now, peak = client.memory_mib("VmRSS"), client.memory_mib("VmHWM")
                memory += [peak] if flags else []
                print(
                    f"  {name}: ready in {client.start_seconds:.1f} s; {now:.0f} MiB, peak {peak:.0f}; "
                    f"a stored user's list {milliseconds:.2f} ms",
                    flush=True,
                )
        expect(answers[0] == answers[1], "the lists differ")
        print(f"  all {len(users)} answers are the same, byte for byte")
    expect(max(memory) < min(MAX_REPLICA_MIB, MAX_GROWTH * memory[0]), "a replica's memory is not flat")


def split_by_time(path: str) -> tuple[dict[str, list[Event]], dict[str, set[str]]]:
    """Each user's events before the latest tenth of all, and the items of each returning user's next basket."""
    with open(path, newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: float(row["time"]))
    cut = float(rows[len(rows) * 9 // 10]["time"])
    histories: dict[str, list[Event]] = {}
    visits: dict[str, str] = {}
    wanted: dict[str, set[str]] = {}
    for row in rows:
        if float(row["time"]) < cut:
            histories.setdefault(row["user"], []).append({"item": row["item"], "time": float(row["time"])})
        elif row["user"] in histories and visits.setdefault(row["user"], row["time"]) == row["time"]:
            wanted.setdefault(row["user"], set()).add(row["item"])
    return histories, wanted


def ndcg(items: list[str], wanted: set[str]) -> float:
    gains = [1 / math.log2(rank + 2) for rank in range(len(items))]
    return sum(gain for gain, item in zip(gains, items, strict=True) if item in wanted) / sum(gains[: len(wanted)])


def budget(args: argparse.Namespace, server: Postgres, folder: Path) -> None:
    histories, wanted = split_by_time(args.events)
    url, path = server.create("budget"), folder / "train.jsonl"
    path.write_text("".join(json.dumps({"user": user, "history": own}) + "\n" for user, own in histories.items()))
    store(args.binary, url, path)
    users = random.Random(0).sample(sorted(wanted), min(len(wanted), 2 * ASKED_USERS))

    def mean_ndcg(client: Client, repeats: bool) -> float:
        gains = []
        for user in users:
            own = set() if repeats else {event["item"] for event in histories[user]}
            if possible := wanted[user] - own:
                answer = client.ok("POST", "/recommend", {"user": user, "include_ranked": repeats})
                gains.append(ndcg([entry["item"] for entry in answer["items"]], possible))
        return statistics.mean(gains)

    for mib in args.mib:
        fitted = fit(args.binary, url, mib)
        with serving([args.binary, "serve", "--database", url, "--no-fit"], QUIET) as client:
            kept = 1 - client.ok("GET", "/stats")["model"]["users_left_out"] / len(histories)
            gains = f"{mean_ndcg(client, True):.4f}, and {mean_ndcg(client, False):.4f} of items new to the user"
        print(f"budget {mib or 'none'}: {kept:.0%} of the users; {fitted}; NDCG@10 {gains}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary")
    commands = parser.add_subparsers(required=True)
    sizes = commands.add_parser("size")
    sizes.add_argument("--users", type=int, nargs="+", default=[50_000, 500_000])
    sizes.add_argument("--items", type=int, default=5000)
    sizes.add_argument("--ratings-per-user", type=int, default=20)
    sizes.set_defaults(run=size)
    budgets = commands.add_parser("budget")
    budgets.add_argument("events")
    budgets.add_argument("mib", type=int, nargs="+", help="0 is no limit")
    budgets.set_defaults(run=budget)
    args = parser.parse_args()
    with postgres() as server, tempfile.TemporaryDirectory() as folder:
        args.run(args, server, Path(folder))


if __name__ == "__main__":
    main()
