"""Compares the cost of the model routes: the server on one core, wrk on another.

Usage: routes.py BINARY RATINGS.csv, where the file has a header and the columns user, item, rating.
"""

import csv
import json
import random
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from server import serving

SCRIPT = """
local requests, at = {}, 0
function init(args)
  for body in io.lines(args[1]) do requests[#requests + 1] = wrk.format("POST", nil, nil, body) end
end
function request() at = at % #requests + 1; return requests[at] end
"""


def main(binary: str, path: str) -> None:
    users: dict[str, dict[str, float]] = defaultdict(dict)
    with open(path, newline="") as file:
        for user, item, rating, *_ in list(csv.reader(file))[1:]:
            users[user][item] = float(rating)
    rng = random.Random(0)
    people = rng.sample([own for own in users.values() if len(own) >= 10], 500)

    def some(count: int) -> list[str]:
        """Items are asked about as often as they are rated."""
        return rng.sample(sorted(rng.choice(people)), count)

    cases: list[tuple[str, str, list[dict[str, object]]]] = [
        ("/recommend", "a person", [{"ratings": own} for own in people]),
        ("/predict", "a person, 10 items", [{"ratings": own, "items": some(10)} for own in people]),
        ("/probability", "a > b", [{"event": "{} > {}".format(*some(2))} for _ in people]),
        ("/probability", "a > b > c", [{"event": "{} > {} > {}".format(*some(3))} for _ in people]),
        ("/probability", "a,b > c", [{"event": "{},{} > {}".format(*some(3))} for _ in people]),
        ("/probability", "a person, a > b > c", [{"ratings": own, "event": " > ".join(some(3))} for own in people]),
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(["taskset", "-c", "0", binary, "serve", "--data", path]) as client,
    ):
        script, bodies = Path(folder, "load.lua"), Path(folder, "bodies")
        script.write_text(SCRIPT)
        for route, name, requests in cases:
            bodies.write_text("".join(json.dumps(request) + "\n" for request in requests))
            load = ["taskset", "-c", "1", "wrk", "-t1", "-c8", "-d3s", "-s", str(script)]
            report = subprocess.check_output(
                [*load, f"http://127.0.0.1:{client.port}{route}", "--", str(bodies)], text=True
            )
            if "Non-2xx" in report or "Socket errors" in report:
                raise SystemExit(report)
            print(f"{route} ({name}):", *re.findall(r"Requests/sec:\s+(\d+)", report), "requests a second")


if __name__ == "__main__":
    main(*sys.argv[1:])
