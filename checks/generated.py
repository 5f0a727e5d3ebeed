"""Files of generated ratings, for the measurements that need a size of their own."""

import itertools
import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Size:
    users: int
    items: int
    ratings: int


def generate(binary: str, size: Size, path: Path, times: bool = False) -> None:
    flags = ["--users", str(size.users), "--items", str(size.items), "--ratings", str(size.ratings)]
    with path.open("w") as file:
        subprocess.run([binary, "generate", *flags, *(["--times"] if times else [])], stdout=file, check=True)


def first_people(path: Path, count: int) -> list[dict[str, int]]:
    """The ratings of the users 1 to `count`, in the order of the file."""
    with path.open() as file:
        rows = (line.split(",") for line in itertools.islice(file, 1, None))
        people = itertools.islice(itertools.groupby(rows, key=lambda row: row[0]), count)
        return [{row[1]: int(row[2]) for row in own} for _, own in people]
