"""What the checks of a misbehaving database share: a database each, and a way to run them by name."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence

from rig import Postgres, Proxy, Replica, expect, postgres, replica

STALL_SECONDS = 3
SETTINGS = {"STORAGE_STALL_SECONDS": str(STALL_SECONDS), "REFIT_DELAY_SECONDS": "3600", "MODEL_DRAWS": "20"}
RATINGS = "user,item,rating\nu,a,5\nu,b,1\nv,a,1\nv,b,2\n"


class Scene:
    """A database of its own, and the replicas that a check starts on it."""

    def __init__(self, binary: str, server: Postgres, name: str, stack: contextlib.ExitStack) -> None:
        self.binary, self.server, self.name, self.stack = binary, server, name, stack
        self.url = server.create(name)

    def run(self, *arguments: str, url: str | None = None) -> subprocess.CompletedProcess[str]:
        command = [self.binary, *arguments, "--database", url or self.url]
        return subprocess.run(
            command, text=True, capture_output=True, env={f"RANKWISE_{name}": value for name, value in SETTINGS.items()}
        )

    def fill(self) -> None:
        with tempfile.NamedTemporaryFile("w") as file:
            file.write(RATINGS)
            file.flush()
            expect(self.run("import", file.name).returncode == 0, "the import failed")

    def start(self, **variables: str) -> tuple[Replica, Proxy]:
        proxy = Proxy(self.server.port)
        # A check can then wait for a statement's text, which is sent in the clear each time.
        url = self.server.url(self.name, proxy.port) + "?sslmode=disable&statement-cache-capacity=0"
        return self.stack.enter_context(replica(self.binary, url, {**SETTINGS, **variables})), proxy

    def opens(self, url: str, refusal: str = "") -> None:
        """An export through `url` works, or else fails with `refusal` in its message."""
        outcome = self.run("export", url=url)
        holds = refusal in outcome.stderr and outcome.returncode if refusal else '"user":"u"' in outcome.stdout
        expect(holds, f"{url}: {outcome.stderr or 'it connected'}")


def run_checks(checks: Sequence[Callable[[Scene], None]]) -> None:
    """Takes the binary, and the names of the checks if not all are wanted, from the command line."""
    by_name = {check.__name__: check for check in checks}
    with postgres() as server:
        for name in sys.argv[2:] or by_name:
            with contextlib.ExitStack() as stack:
                by_name[name](Scene(os.path.abspath(sys.argv[1]), server, name, stack))
            print("passed:", name, flush=True)
