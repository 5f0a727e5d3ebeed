"""Measures `rankwise fit` and `serve --no-fit` on a throwaway PostgreSQL server.

size    For generated users, in growing numbers: the fit's time and memory, a replica's memory, what a stored user's
        request costs, and whether the lists are those of a server that holds everybody.
budget  For a CSV of user, item and time: the NDCG@10 of each user's last item as the fit's memory budget shrinks.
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

from rig import Postgres, expect, postgres
from server import Client, serving

ASKED_USERS = 2000
MOST_REPLICA_MIB, MOST_GROWTH = 500, 1.25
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
        shape = ["--users", str(count), "--items", str(args.items), "--ratings", str(count * args.ratings_per_user)]
        with path.open("w") as file:
            subprocess.run([args.binary, "generate", *shape], stdout=file, check=True)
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
    expect(max(memory) < min(MOST_REPLICA_MIB, MOST_GROWTH * memory[0]), "a replica's memory is not flat")


def budget(args: argparse.Namespace, server: Postgres, folder: Path) -> None:
    with open(args.events, newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: float(row["time"]))
    histories: dict[str, list[dict[str, object]]] = {}
    for row in rows:
        histories.setdefault(row["user"], []).append({"item": row["item"], "time": float(row["time"])})
    hidden = {user: history.pop()["item"] for user, history in histories.items() if len(history) > 1}
    url, path = server.create("budget"), folder / "train.jsonl"
    path.write_text("".join(json.dumps({"user": user, "history": own}) + "\n" for user, own in histories.items()))
    store(args.binary, url, path)
    users = random.Random(0).sample(sorted(hidden), min(len(hidden), 2 * ASKED_USERS))
    for mib in args.mib:
        fitted = fit(args.binary, url, mib)
        with serving([args.binary, "serve", "--database", url, "--no-fit"], QUIET) as client:
            kept = 1 - client.ok("GET", "/stats")["model"]["users_left_out"] / len(histories)
            found = [[entry["item"] for entry in json.loads(answer)["items"]] for answer in lists(client, users)[0]]
        gains = [
            1 / math.log2(own.index(hidden[u]) + 2) for u, own in zip(users, found, strict=True) if hidden[u] in own
        ]
        print(
            f"budget {mib or 'none'}: {kept:.0%} of the users; {fitted}; NDCG@10 {sum(gains) / len(users):.4f}",
            flush=True,
        )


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
