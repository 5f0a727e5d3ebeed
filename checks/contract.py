"""Runs schemathesis against the demo: no server error, and no answer outside openapi.yaml.

Usage: contract.py BINARY
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from server import serving

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,ignored_auth"
)
KEY = "contract-check"


def main(binary: str) -> int:
    spec, tool = Path(__file__).resolve().parents[1] / "openapi.yaml", Path(sys.executable).with_name("schemathesis")
    with (
        serving([binary, "serve", "--demo"], {"RANKWISE_API_KEY": KEY}) as client,
        tempfile.TemporaryDirectory() as work,
    ):
        target = ["--url", f"http://127.0.0.1:{client.port}", "--header", f"Authorization: Bearer {KEY}"]
        effort = [
            "--max-examples",
            "30",
            "--seed",
            "1",
            "--phases",
            "examples,coverage,fuzzing",
            "--request-timeout",
            "60",
        ]
        return subprocess.call([str(tool), "run", str(spec), *target, *effort, "--checks", CHECKS], cwd=work)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
