"""Runs the commands of docs/guide.md in one shell, and compares what each block prints with the block after it.

The JavaScript runs in Node, with an object for the browser's storage. The guide's ports are changed to free ones.

Usage: guide.py BINARY
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from server import free_port

GUIDE = Path(__file__).resolve().parents[1] / "docs/guide.md"
END_OF_BLOCK = "-- end of block --\n"
PRELUDE = "set -euo pipefail\ntrap 'kill $(jobs -p); wait' EXIT\n"


def steps(text: str) -> list[tuple[str, str]]:
    """Each block as shell commands, and what they must print."""
    found: list[tuple[str, str]] = []
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if language == "sh":
            found.append((block, ""))
        elif language == "js":
            program = shlex.quote("const localStorage = {};\n" + block)
            found.append((f"node --input-type=module --eval {program}\n", ""))
        elif language == "text":
            found[-1] = (found[-1][0], block)
        else:
            raise SystemExit(f"a block of {language!r} would not be checked")
    return found


def main(binary: Path) -> None:
    text = GUIDE.read_text().replace(":8080", f":{free_port()}").replace(":8081", f":{free_port()}")
    blocks = steps(text)
    script = PRELUDE + "".join(f"{commands}printf %s '{END_OF_BLOCK}'\n" for commands, _ in blocks)
    with tempfile.TemporaryDirectory() as programs, tempfile.TemporaryDirectory() as folder:
        Path(programs, "rankwise").symlink_to(binary.resolve())
        environment = {"PATH": f"{programs}:{os.environ['PATH']}"}
        command = ["timeout", "300", "bash", "-c", script]
        shell = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
    wrong = [
        f"{commands}printed\n{printed}instead of\n{expected}"
        for (commands, expected), printed in zip(blocks, shell.stdout.split(END_OF_BLOCK), strict=False)
        if printed != expected
    ]
    if wrong or shell.returncode or not blocks:
        raise SystemExit("\n".join([*wrong, f"The shell exited with {shell.returncode}."]))
    print(f"The guide's {len(blocks)} blocks print what it says.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
