"""Serves every file of ratings, rankings, purchases and games in a folder, and checks its counts and a few answers.

Usage: python3 checks/real_data.py BINARY DATA_DIR
"""

import argparse
import csv
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

from server import Client, serving

PREFLIB_SUFFIXES = {".soc", ".soi", ".toc", ".toi", ".cat"}


@dataclass(frozen=True)
class Case:
    data: Path
    items: Path | None
    counts: dict[str, int]
    two_items: tuple[str, str]
    # The first of the two is the better by a wide margin.
    is_one_sided: bool = False


def stated(pattern: str, text: str) -> int:
    match = re.search(pattern, text)
    if match is None:
        raise ValueError(f"nothing matches {pattern!r}")
    return int(match[1])


def movielens_case(path: Path) -> Case:
    readme = path.with_name("README.txt").read_text(encoding="utf-8")
    counts = {
        "users": stated(r"created by (\d+) users", readme),
        "items": stated(r"across (\d+) movies", readme),
        "ratings": stated(r"contains (\d+) ratings", readme),
    }
    first, second = (row.split(",")[1] for row in path.read_text(encoding="utf-8").splitlines()[1:3])
    return Case(path, path.with_name("movies.csv"), counts, (first, second))


def preflib_case(path: Path) -> Case:
    text = path.read_text(encoding="utf-8")
    lines = text.splitlines()
    if text.startswith("#"):
        items, users = (
            stated(r"NUMBER ALTERNATIVES: (\d+)", text),
            stated(r"NUMBER VOTERS: (\d+)", text),
        )
        ballots = [line for line in lines if not line.startswith("#")]
    else:
        items = int(lines[0])
        users = int(lines[items + 1].split(",")[0])
        ballots = lines[items + 2 :]
    # No header states the ratings: they are each line's count times the alternatives on it.
    numbers = [re.findall(r"\d+", ballot) for ballot in ballots if ballot]
    ratings = sum(int(count) * len(alternatives) for count, *alternatives in numbers)
    return Case(path, None, {"users": users, "items": items, "ratings": ratings}, ("1", "2"))


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def shop_case(path: Path) -> Case:
    items = path.with_stem(f"{path.stem}-items")
    rows = rows_of(path)
    counts = {
        "users": len({row["user"] for row in rows}),
        "items": len({row["item"] for row in rows + rows_of(items)}),
        "ratings": 0,
        "events": len(rows),
    }
    return Case(path, items, counts, (rows[0]["item"], rows[1]["item"]))


def games_case(path: Path) -> Case:
    rows = rows_of(path)
    lead = Counter(row["winner"] for row in rows)
    lead.subtract(row["loser"] for row in rows)
    users = len({row["user"] for row in rows}) if "user" in rows[0] else len(rows)
    counts = {"users": users, "items": len(lead), "comparisons": len(rows)}
    standings = lead.most_common()
    return Case(path, None, counts, (standings[0][0], standings[-1][0]), is_one_sided=True)


def problems(client: Client, case: Case) -> Iterator[str]:
    stats = client.ok("GET", "/stats")
    for name, count in case.counts.items():
        if stats[name] != count:
            yield f"{stats[name]} {name}, but the file has {count}"

    first, second = case.two_items
    is_log = "events" in case.counts
    answer = client.ok(
        "POST", "/recommend", {"history": [first, second]} if is_log else {"ranking": [[first], [second]]}
    )
    listed = {entry["item"] for entry in answer["items"]}
    if len(listed) != min(10, case.counts["items"] - 2) or listed & {first, second} or not answer["personalised"]:
        yield f"/recommend gave {answer}"
    if is_log:
        return

    first, second = (json.dumps(item, ensure_ascii=False) for item in case.two_items)
    events = (f"{first} > {second}", f"{second} > {first}")
    chances = [client.ok("GET", f"/probability?{urlencode({'event': event})}")["probability"] for event in events]
    if not (all(0 < chance < 1 for chance in chances) and math.isclose(sum(chances), 1, abs_tol=1e-6)):
        yield f"/probability gave {chances} for the two orders of a pair"
    if case.is_one_sided and chances[0] <= chances[1]:
        yield f"/probability gave {chances[0]} for {events[0]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("data_dir", type=Path)
    arguments = parser.parse_args()
    paths = sorted(arguments.data_dir.rglob("*"))
    ratings = [movielens_case(path) for path in paths if path.name == "ratings.csv"]
    rankings = [preflib_case(path) for path in paths if path.suffix in PREFLIB_SUFFIXES]
    shops = [shop_case(path) for path in paths if path.name == "online-retail.csv"]
    games = [games_case(path) for path in paths if path.parent.name == "games" and path.suffix == ".csv"]
    if not (ratings and rankings and shops and games):
        parser.error(
            f"{arguments.data_dir} must hold a MovieLens ratings.csv, PrefLib files, online-retail.csv and games/*.csv"
        )

    failures = 0
    for case in ratings + rankings + shops + games:
        files = [
            "--data",
            str(case.data),
            *(["--items", str(case.items)] if case.items else []),
        ]
        with serving([str(arguments.binary), "serve", *files]) as client:
            found = list(problems(client, case))
        failures += len(found)
        print(f"{'FAIL' if found else 'ok':4} {case.data.name}: {'; '.join(found) or case.counts}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
