"""Checks deploy/ against the Kubernetes schema and with promtool, and then against the binary.

The job and a replica are run as the manifests run them, and every metric that an alert reads must be served.

Usage: deploy.py BINARY DATABASE_URL, where the database is empty.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

from server import serving

DEPLOY = Path(__file__).resolve().parents[1] / "deploy"
ALERTS = DEPLOY / "prometheus/alerts.yaml"
KUBERNETES_VERSIONS = ("1.30", "1.37")


def check_files() -> None:
    manifests, tool = sorted(DEPLOY.glob("kubernetes/*.yaml")), Path(sys.executable).with_name("kubernetes-validate")
    for version in KUBERNETES_VERSIONS:
        report = subprocess.check_output([tool, "--strict", "--kubernetes-version", version, *manifests], text=True)
        # A kind that has no schema is only warned of.
        if "WARN" in report:
            raise SystemExit(report)
        print(f"Kubernetes {version}: {report.count(' passed ')} resources are valid", flush=True)
    subprocess.run(["promtool", "check", "rules", ALERTS], check=True)
    subprocess.run(["promtool", "test", "rules", ALERTS.with_suffix(".test.yaml")], check=True)


def check_commands(binary: str, database: str) -> None:
    resources: dict[str, Any] = {
        resource["kind"]: resource for resource in yaml.safe_load_all((DEPLOY / "kubernetes/rankwise.yaml").read_text())
    }
    variables = resources["ConfigMap"]["data"] | {"RANKWISE_DATABASE": database}
    pod = resources["Deployment"]["spec"]["template"]["spec"]
    server, job = pod["containers"][0], resources["CronJob"]["spec"]["jobTemplate"]["spec"]["template"]["spec"]
    stopping = sum(float(variables[f"RANKWISE_SERVER_{part}_SECONDS"]) for part in ("DRAIN", "SHUTDOWN"))
    assert stopping < pod["terminationGracePeriodSeconds"], "a replica would be killed before it had stopped"

    def run(*arguments: str, given: bytes = b"") -> bytes:
        return subprocess.check_output([binary, *arguments], input=given, env=os.environ | variables)

    run("import", "/dev/stdin", given=run("generate", "--users", "100", "--items", "30", "--ratings", "1000"))
    run(*job["containers"][0]["args"])
    with serving([binary, *server["args"]], variables) as client:
        for probe in ("livenessProbe", "readinessProbe"):
            client.ok("GET", server[probe]["httpGet"]["path"])
        assert len(client.ok("POST", "/recommend", {"user": "1", "limit": 3})["items"]) == 3
        served = set(re.findall(r"^rankwise_\w+", client.call("GET", "/metrics")[1].decode(), re.MULTILINE))
    if missing := set(re.findall(r"rankwise_\w+", ALERTS.read_text())) - served:
        raise SystemExit(f"the alerts read metrics that are not served: {sorted(missing)}")
    print("The job's model is served by a replica, with every metric that the alerts read.")


if __name__ == "__main__":
    check_files()
    check_commands(sys.argv[1], sys.argv[2])
