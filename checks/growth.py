"""Measures what 16 times the users do to a request's cost, and what summing over a sample of them does to accuracy.

The servers take turns on one core, and wrk has the other. Each is sent the same people.
"""

import argparse
import random
import statistics
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from generated import Size, first_people, generate
from rig import expect
from server import Client, serving

GROWTH, MAX_COST = 16, 1.3
ROUNDS, PEOPLE = 9, 1000


def cost(few: Client, many: Client, path: str, bodies: Sequence[object]) -> float:
    """How many times as long a request takes with many users."""
    rounds = [[client.load(path, bodies, 1).requests_per_second for client in (few, many)] for _ in range(ROUNDS)]
    return statistics.median(with_few / with_many for with_few, with_many in rounds)


def report_sampling(sampled: Client, whole: Client, events: Sequence[object]) -> None:
    answers = [[client.ok("POST", "/probability", event) for client in (sampled, whole)] for event in events]
    expect(all(own.get("standard_error") for own, _ in answers), "there are too few users for a sample")
    errors = [abs(own["probability"] - full["probability"]) for own, full in answers]
    covered = statistics.mean(
        error < 2 * own["standard_error"] for error, (own, _) in zip(errors, answers, strict=True)
    )
    print(f"a > b from the sample: off by {statistics.mean(errors):.4f} on average and {max(errors):.4f} at most")
    print(f"  within two of its standard errors: {covered:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--users", type=int, default=10_000, help="the smaller number")
    parser.add_argument("--items", type=int, default=3700)
    parser.add_argument("--ratings-per-user", type=int, default=30)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for path, users in [(small, args.users), (large, GROWTH * args.users)]:
            generate(args.binary, Size(users, args.items, users * args.ratings_per_user), path)
        command, everybody = (
            [args.binary, "serve", "--data"],
            {"RANKWISE_MODEL_SAMPLED_USERS": str(GROWTH * args.users)},
        )
        few, many = (stack.enter_context(serving(["taskset", "-c", "0", *command, str(own)])) for own in (small, large))

        people, rng = first_people(small, PEOPLE), random.Random(0)
        lists = [{"ratings": own} for own in people]
        events = [{"event": " > ".join(rng.sample(sorted(own), 2))} for own in people if len(own) > 1]
        list_cost = cost(few, many, "/recommend", lists)
        print(f"/recommend costs {list_cost:.2f} times as much", flush=True)
        print(f"/probability for the population {cost(few, many, '/probability', events):.2f} times", flush=True)

        whole = stack.enter_context(serving([*command, str(large)], everybody))
        report_sampling(many, whole, events)
        answers = [[client.ok("POST", "/recommend", body)["items"] for body in lists] for client in (many, whole)]
        expect(answers[0] == answers[1], "the sample changes the lists")
        print(f"all {len(lists)} lists are the same with the sample and without")
        expect(list_cost <= MAX_COST, "a list's cost grows with the users")


if __name__ == "__main__":
    main()
