"""What the clock adds to the cost of a list: a log with its times, beside the same log with step numbers for times.

The servers share one core and take turns, and wrk has the other.

Usage: live_cost.py BINARY LOG.csv, where the log has the columns user, item and time, in the order of time.
"""

import csv
import statistics
import sys
import tempfile
from pathlib import Path

from server import serving

ROUNDS = 7
PEOPLE = 2000


def main(binary: str, log: Path) -> None:
    with log.open() as file:
        rows = [(row["user"], row["item"]) for row in csv.DictReader(file)]
    histories: dict[str, list[str]] = {user: [] for user, _ in rows[-5 * PEOPLE :]}
    for user, item in rows:
        if user in histories:
            histories[user].append(item)
    bodies = [{"history": history[-100:]} for history in list(histories.values())[-PEOPLE:]]
    serve = ["taskset", "-c", "0", binary, "serve", "--data"]
    with tempfile.TemporaryDirectory() as folder:
        steps = Path(folder, "steps.csv")
        with steps.open("w", newline="") as out:
            csv.writer(out).writerows([("user", "item", "time"), *((*row, step) for step, row in enumerate(rows))])
        with serving([*serve, str(log)]) as timed, serving([*serve, str(steps)]) as untimed:
            rounds = [
                [server.load("/recommend", bodies, 1).requests_per_second for server in (timed, untimed)]
                for _ in range(ROUNDS)
            ]
    with_clock, without = (round(statistics.median(rates)) for rates in zip(*rounds, strict=True))
    print(f"lists a second: {with_clock} with the clock, and {without} without")
    print(f"cost with it over cost without: {statistics.median(rates[1] / rates[0] for rates in rounds):.2f}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
