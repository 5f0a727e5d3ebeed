"""Sends 1,000 oversized requests with no key, many at once, to a server under a cap on memory.

Each must be refused with the name of its limit, the peak of memory must rise by under 50 MiB, and ordinary lists must
be answered meanwhile.

Usage: oversized.py BINARY
"""

import gzip
import json
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from server import Client, serving

REQUESTS = 1000
AT_ONCE = 100
MAX_RISE_MIB = 50
MAX_LIST_SECONDS = 2
SETTLING_LISTS = 60
ADDRESS_SPACE_BYTES = 4 << 30
LIST = {"history": ["14", "20"], "tags": ["Mystery"]}


@dataclass(frozen=True)
class Oversized:
    path: str
    body: bytes | None
    setting: str


def many(one: str, count: int, between: str = ",") -> str:
    return between.join([one] * count)


def cases() -> list[Oversized]:
    fields = [
        ("/recommend", "ranking", f'"{many("a", 4_190_000, ">")}"', "person_items"),
        ("/recommend", "ranking", f"[{many('[1]', 2_090_000)}]", "person_items"),
        ("/recommend", "comparisons", f"[{many(json.dumps('a>b'), 1_390_000)}]", "person_items"),
        ("/recommend", "history", f"[{many('1', 4_190_000)}]", "person_items"),
        ("/recommend", "among", f'"{many("a", 4_190_000)}"', "person_items"),
        ("/recommend", "all_tags", f"[{many('[0]', 2_090_000)}]", "tags"),
        ("/recommend", "tags", f"[{many(json.dumps('a'), 2_090_000)}]", "tags"),
        ("/predict", "loss", f"[{many('[]', 2_790_000)}]", "loss_cells"),
        ("/probability", "event", f"[{many(json.dumps('1>2'), 1_390_000)}]", "event_items"),
    ]
    found = [Oversized(f"/items?q={many('el', 20_000, '+')}", None, "search_words")]
    found.append(Oversized("/recommend", gzip.compress(b" " * 100_000_000), "body_bytes"))
    for path, field, value, setting in fields:
        body = f'{{"{field}": {value}}}'.encode()
        found += [Oversized(path, body, setting), Oversized(path, gzip.compress(body), setting)]
    return found


def main(binary: str) -> int:
    kinds = cases()
    variables = {"RANKWISE_API_KEY": "oversized-check", "RANKWISE_THREADS": "2"}
    with serving([binary, "serve", "--demo"], variables) as client:
        resource.prlimit(client.pid, resource.RLIMIT_AS, (ADDRESS_SPACE_BYTES, ADDRESS_SPACE_BYTES))
        client.ok("POST", "/recommend", LIST)
        # The allocator gives back what the fit has freed only as it goes on being used.
        for _ in range(SETTLING_LISTS):
            client.ok("POST", "/recommend", {**LIST, "limit": 300, "explain": True})
            time.sleep(0.05)
        # This resets the peak, so that the fit's own cannot hide a rise.
        with open(f"/proc/{client.pid}/clear_refs", "w") as peak:
            peak.write("5")
        before = client.memory_mib("VmHWM")

        def send(number: int) -> str | None:
            """What was wrong with the answer, if anything."""
            case = kinds[number % len(kinds)]
            own = Client(client.port, client.pid)
            status, text = own.call("GET" if case.body is None else "POST", case.path, case.body)
            own.connection.close()
            if status in (413, 422) and f"limits.{case.setting}" in text.decode():
                return None
            return f"a request over limits.{case.setting} got {status}: {text.decode()[:200]}"

        began = time.monotonic()
        waits = []
        with ThreadPoolExecutor(AT_ONCE) as pool:
            answers = [pool.submit(send, number) for number in range(REQUESTS)]
            while not all(answer.done() for answer in answers):
                asked = time.monotonic()
                client.ok("POST", "/recommend", LIST)
                waits.append(time.monotonic() - asked)
                time.sleep(0.02)
        faults = {fault for answer in answers if (fault := answer.result())}
        rise = client.memory_mib("VmHWM") - before

    print(
        f"{REQUESTS} requests in {time.monotonic() - began:.1f} s raised the peak from {before:.0f} by {rise:.0f} MiB"
    )
    print(f"{len(waits)} lists were answered meanwhile, the slowest in {max(waits):.3f} s")
    if rise >= MAX_RISE_MIB:
        faults.add(f"the peak must rise by under {MAX_RISE_MIB} MiB")
    if max(waits) > MAX_LIST_SECONDS:
        faults.add(f"a list must be answered within {MAX_LIST_SECONDS} s")
    for fault in sorted(faults):
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
