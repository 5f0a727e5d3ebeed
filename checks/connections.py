"""Connects to PostgreSQL in each way that a URL can ask for: schemas, passwords, certificates, poolers and encodings.

Usage: connections.py BINARY [NAME...]

It needs PostgreSQL, openssl and pgbouncer.
"""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rig import Postgres, eventually, expect, replica
from scene import SETTINGS, Scene, run_checks
from server import free_port


def unused_database(scene: Scene) -> None:
    scene.opens(scene.url, "there is no database")
    expect(scene.server.sql(scene.name, "SELECT count(*) FROM pg_stat_user_tables") == "0", "tables were created")


def schemas(scene: Scene) -> None:
    scene.server.sql(scene.name, "CREATE SCHEMA rw")
    scene.opens(scene.url + "?schema=rw", "options=-csearch_path%3DNAME")
    public, scene.url = scene.url, scene.url + "?options=-csearch_path%3Drw"
    scene.fill()
    scene.opens(scene.url)
    scene.opens(public, "there is no database")


@contextlib.contextmanager
def certificate(server: Postgres, recipe: str) -> Iterator[str]:
    """Makes the server present what the shell command `recipe` writes, and yields the path of that certificate."""
    files = [server.folder / "data" / name for name in ("server.crt", "server.key")]
    before = [file.read_bytes() for file in files]

    def present(contents: list[bytes]) -> None:
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content)
        server.reload()

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(recipe, shell=True, cwd=folder, check=True, capture_output=True)
        present([Path(folder, file.name).read_bytes() for file in files])
        try:
            yield f"{folder}/server.crt"
        finally:
            present(before)


def certificates(scene: Scene) -> None:
    scene.fill()
    url, authority = scene.url, scene.server.folder / "root.crt"
    scene.opens(f"{url}?sslmode=require&sslrootcert={authority}")
    scene.opens(f"{url}?sslrootcert=system", "sslrootcert=FILE")
    request = "openssl req -new -nodes -keyout server.key -subj /CN=127.0.0.1"
    with certificate(scene.server, f"{request} -x509 -out server.crt") as own:
        scene.opens(f"{url}?sslmode=require")
        scene.opens(f"{url}?sslmode=require&sslrootcert={authority}", "certificate")
        scene.opens(f"{url}?sslmode=verify-full&sslrootcert={own}", "basicConstraints=CA:FALSE")
        wrong = Path(own).read_bytes()
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(wrong)
        scene.opens(f"{url}?sslmode=require&sslrootcert={file.name}", "no trusted authority")
    with certificate(
        scene.server, f"{request} -out csr && openssl x509 -req -in csr -key server.key -out server.crt"
    ) as own:
        # OpenSSL 3.2 and later no longer write version 1.
        is_old = "Version: 1" in subprocess.check_output(["openssl", "x509", "-text", "-in", own], text=True)
        scene.opens(url, "issue it again with a subjectAltName" if is_old else "")
        scene.opens(f"{url}?sslmode=disable")


@contextlib.contextmanager
def role(scene: Scene, name: str, method: str) -> Iterator[None]:
    """A user whom the server admits only by `method`."""
    rules = scene.server.folder / "data/pg_hba.conf"
    before = rules.read_text()
    scene.server.sql("postgres", f"CREATE ROLE {name} SUPERUSER LOGIN PASSWORD 'a+b c'")
    rules.write_text(f"hostssl all {name} 127.0.0.1/32 {method}\n{before}")
    scene.server.sql("postgres", "ALTER SYSTEM SET ssl_ca_file = 'client.crt'")
    scene.server.reload()
    try:
        yield
    finally:
        rules.write_text(before)


def credentials(scene: Scene) -> None:
    scene.fill()
    data = scene.server.folder / "data"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=holder -keyout client.key -out client.crt"
    subprocess.run(request.split(), cwd=data, check=True, capture_output=True)
    with role(scene, "knower", "scram-sha-256"):
        scene.opens(f"{scene.url}?user=knower&password=a+b%20c")
        scene.opens(f"{scene.url}?user=knower&password=a%20b%20c", "password authentication failed")
    with role(scene, "holder", "cert"):
        scene.opens(f"{scene.url}?user=holder&sslcert={data}/client.crt&sslkey={data}/client.key")
        scene.opens(f"{scene.url}?user=holder", "client certificate")


@contextlib.contextmanager
def pooler(scene: Scene, mode: str) -> Iterator[int]:
    """Yields PgBouncer's port."""
    port, folder = free_port(), scene.server.folder
    (folder / "users.txt").write_text('"postgres" ""\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={scene.server.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
        f"listen_port = {port}\nunix_socket_dir = {folder}\nauth_type = trust\nauth_file = {folder}/users.txt\n"
        f"pool_mode = {mode}\nserver_round_robin = 1\n"
    )
    user = "postgres" if os.getuid() == 0 else None
    with subprocess.Popen(["/usr/sbin/pgbouncer", "-q", folder / "pgbouncer.ini"], user=user) as process:
        try:
            eventually("PgBouncer listened", (folder / f".s.PGSQL.{port}").exists)
            yield port
        finally:
            process.terminate()


def work_through_pooler(scene: Scene, mode: str) -> None:
    with pooler(scene, mode) as port, replica(scene.binary, scene.server.url(scene.name, port), SETTINGS) as server:
        scene.fill()
        scene.opens(f"postgres://postgres@/{scene.name}?host={scene.server.folder}&port={port}")

        def write_and_read(user: int) -> None:
            server.ok("POST", "/events", {"events": [{"user": user, "item": item} for item in range(250)]})
            expect(len(server.ok("GET", f"/users/{user}")["history"]) == 250, "a write was not read back")

        with ThreadPoolExecutor(4) as threads:
            list(threads.map(write_and_read, range(20)))
        server.ok("POST", "/refit")
        figures = [server.metric(name) for name in ("events", "model_save_failures_total", "database_errors_total")]
        expect(figures == [5000, 0, 0], f"events, failed saves and errors are {figures}")
        left = "SELECT current_setting('enable_seqscan'), count(*) FROM pg_prepared_statements"
        for _ in range(10):
            seen = subprocess.check_output(["psql", "-XAt", scene.server.url(scene.name, port), "-c", left], text=True)
            expect(seen.strip() == "on|0", f"another client of the pool finds {seen}")


def session_pooler(scene: Scene) -> None:
    work_through_pooler(scene, "session")


def transaction_pooler(scene: Scene) -> None:
    work_through_pooler(scene, "transaction")


def narrow_encoding(scene: Scene) -> None:
    scene.server.sql("postgres", "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    with replica(scene.binary, scene.server.url("latin"), SETTINGS) as server:
        expect("encoding is LATIN1" in server.log(), "the start gave no warning")
        status, answer = server.call("PUT", "/items/a", {"title": "七人の侍"})
        expect(status == 422 and "UTF8" in answer["detail"], f"the title got {status}: {answer}")
        server.ok("PUT", "/items/a", {"title": "Amélie"})
        expect("Amélie" in server.ok("GET", "/export"), "a title that fits was not kept")


if __name__ == "__main__":
    run_checks(
        [unused_database, schemas, certificates, credentials, session_pooler, transaction_pooler, narrow_encoding]
    )
