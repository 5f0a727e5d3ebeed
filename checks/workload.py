"""Random writes to two replicas, and the plain model of what those must then hold."""

import json
import random
import threading
from collections.abc import Sequence
from typing import Any

from rig import Replica, eventually, expect

USERS_PER_WRITER = 6


def plain(user: Any) -> Any:
    """A user as the plain model holds them: their ratings, and their events' items and counts in order."""
    return {"ratings": user.get("ratings", {}), "history": [(e["item"], e["count"]) for e in user.get("history", [])]}


class Writer:
    """Owns some users and items, and repeats each write until it is acknowledged, so it knows what they must hold."""

    def __init__(self, name: str, seed: int, replicas: Sequence[Replica]) -> None:
        self.name, self.replicas = name, replicas
        self.rng, self.routing = random.Random(f"{seed} {name}"), random.Random(f"{seed} {name} routing")
        self.users: dict[str, Any] = {}
        # Each deleted user, whose id is never used again, and the replica that acknowledged it.
        self.deleted: list[tuple[str, Replica]] = []
        self.serial = self.acknowledged = self.repeated = 0

    def send(self, method: str, path: str, body: object = None) -> Replica:
        def attempt() -> bool:
            self.last = self.routing.choice(self.replicas)
            status, answer = self.last.call(method, path, body)
            is_done = 200 <= status < 300 or status == 404 and method == "DELETE"
            expect(is_done or status in (0, 503), f"{method} {path} answered {status}: {answer}")
            self.repeated += not is_done
            return is_done

        eventually(f"{method} {path} was acknowledged", attempt)
        self.acknowledged += 1
        return self.last

    def event(self, item: str) -> dict[str, Any]:
        """Its count tells it from every other. Half are safe to repeat by their id, and half by their time alone."""
        self.serial += 1
        named = {"id": str(self.serial)} if self.rng.random() < 0.5 else {}
        return {"item": item, "count": self.serial + 1, "time": 1_700_000_000 + self.serial, **named}

    def step(self) -> None:
        rng, kind = self.rng, self.rng.random()
        item = rng.choice([*"abcdef", f"{self.name}-x", f"{self.name}-y"])
        if len(self.users) < USERS_PER_WRITER:
            self.serial += 1
            user, kind = f"{self.name}-{self.serial}", kind * 0.65
        else:
            user = rng.choice(sorted(self.users))
        path, own = f"/users/{user}", self.users.setdefault(user, plain({}))
        if kind < 0.15:
            body = {"ratings": {item: rng.randint(1, 5), "a": 3}, "history": [self.event(item)]}
            server, self.users[user] = self.send("PUT", path, body), plain(body)
        elif kind < 0.65:
            events, rating = [self.event(item), self.event("b")], rng.randint(1, 5)
            batch = [{**events[0], "user": user, "rating": rating}, {**events[1], "user": user}]
            server = self.send("POST", "/events", {"events": batch})
            own["ratings"][item] = rating
            own["history"] += plain({"history": events})["history"]
        elif kind < 0.70:
            server = self.send("DELETE", f"{path}/events?item={item}")
            own["history"] = [event for event in own["history"] if event[0] != item]
        elif kind < 0.75:
            # A guest's events have later times than any of the user's, so they come last.
            events, guest = [self.event(item), self.event("c")], f"{self.name}-guest-{self.serial}"
            self.send("POST", "/events", {"events": [{**event, "user": guest} for event in events]})
            server = self.send("POST", f"{path}/merge", {"from": guest})
            own["history"] += plain({"history": events})["history"]
            self.deleted.append((guest, server))
        elif kind < 0.85:
            own["ratings"][item] = rng.randint(1, 5)
            server = self.send("PATCH", path, {"ratings": {item: own["ratings"][item]}})
        elif kind < 0.94:
            server = self.send("DELETE", path)
            del self.users[user]
            self.deleted.append((user, server))
        else:
            item = f"{self.name}-x"
            server = self.send("DELETE", f"/items/{item}")
            for other in self.users.values():
                other["ratings"].pop(item, None)
                other["history"] = [event for event in other["history"] if event[0] != item]
        self.check(server, user)
        for gone, witness in self.deleted[-12::4]:
            self.check(witness, gone)

    def check(self, server: Replica, user: str) -> None:
        """GET reads the database when it can, and /recommend reads memory when it can."""
        wanted = 200 if user in self.users else 404
        status, answer = server.call("GET", f"/users/{user}")
        expect(status in (wanted, 0, 503), f"GET of {user} answered {status}")
        expect(status != 200 or plain(answer) == self.users[user], f"{user} is {answer}, not {self.users.get(user)}")
        status, answer = server.call("POST", "/recommend", {"user": user})
        expect(status in (wanted, 0, 503), f"/recommend for {user} answered {status}: {answer}")

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(0.15):
            self.step()


def check_settled(replicas: Sequence[Replica], writers: Sequence[Writer]) -> float:
    """Returns the seconds until both served one model of all the data."""
    users = {user: own for writer in writers for user, own in writer.users.items()}
    events = sum(len(own["history"]) for own in users.values())
    size = [len(users), sum(len(own["ratings"]) for own in users.values()), events]

    def agree() -> bool:
        answers = [server.call("GET", "/stats") for server in replicas]
        if any(status != 200 or stats["model"]["pending_writes"] for status, stats in answers):
            return False
        is_whole = all([stats["users"], stats["ratings"], stats["events"]] == size for _, stats in answers)
        return is_whole and len({stats["model_version"] for _, stats in answers}) == 1

    def read(server: Replica, method: str, path: str, body: object = None) -> Any:
        """A busy machine can pass for a stalled database, even with no fault."""
        answers = []

        def is_answered() -> bool:
            answers.append(server.call(method, path, body))
            return answers[-1][0] not in (0, 503)

        eventually(f"{path} answered", is_answered)
        return answers[-1]

    seconds = eventually("the replicas agreed", agree)
    for server in replicas:
        lines = [json.loads(line) for line in read(server, "GET", "/export")[1].splitlines()]
        expect({line["user"]: plain(line) for line in lines if "user" in line} == users, "the export differs")
        expect([server.metric(name) for name in ("users", "ratings", "events")] == size, "the model's data differs")
    for user in [*users, *(gone for writer in writers for gone, _ in writer.deleted[-5:])]:
        first, second = (read(server, "POST", "/recommend", {"user": user}) for server in replicas)
        expect(first == second and first[0] == (200 if user in users else 404), f"{user} gets {first} and {second}")
    return seconds
