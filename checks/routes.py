"""Compares the cost of the model routes: the server on one core, wrk on another.

Usage: routes.py BINARY RATINGS.csv, where the file has a header and the columns user, item, rating.
"""

import csv
import random
import sys
from collections import defaultdict

from server import serving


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
    with serving(["taskset", "-c", "0", binary, "serve", "--data", path]) as client:
        for route, name, requests in cases:
            print(f"{route} ({name}): {client.load(route, requests).requests_per_second:.0f} requests a second")


if __name__ == "__main__":
    main(*sys.argv[1:])
