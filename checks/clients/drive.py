"""Generates both clients, type-checks the programs that use them, and runs each against an empty server."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from server import serving

KEY = "client-check"
HERE = Path(__file__).resolve().parent


def main(binary: str, work: Path) -> None:
    def run(*command: object) -> None:
        subprocess.run([str(word) for word in command], cwd=work, check=True)

    for name in ("package.json", "use.py", "use.ts"):
        shutil.copy(HERE / name, work)
    (work / "node_modules").symlink_to(HERE / "node_modules")
    with serving([binary, "serve", "--database", f"sqlite://{work}/check.db"], {"RANKWISE_API_KEY": KEY}) as client:
        url = f"http://127.0.0.1:{client.port}"
        (work / "openapi.yaml").write_bytes(client.call("GET", "/openapi.yaml")[1])

        run("openapi-python-client", "generate", "--path=openapi.yaml", "--meta=none", "--fail-on-warning")
        run("mypy", "--strict", "--follow-imports=silent", "use.py")
        run(sys.executable, "use.py", url, KEY)

        run("node_modules/.bin/openapi-typescript", "openapi.yaml", "--output", "schema.d.ts")
        run(
            "node_modules/.bin/tsc",
            "--strict",
            "--skipLibCheck",
            "--target",
            "es2022",
            "--module",
            "nodenext",
            "use.ts",
        )
        run("node", "use.js", url, KEY)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(folder))
