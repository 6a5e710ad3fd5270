"""Real tracking servers on loopback, and a relay that can make one of them misbehave."""

import http.client
import http.server
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import requests

from helpers import wait_until
from machine import free_port

PASSWORDS = {"admin": "admin-pw-5d1e0b7a", "ada": "ada-$pw/9f@3c#41e7", "bob": "bob-pw-77aa01c2"}


def mlflow_server(folder, port, host="127.0.0.1"):
    """The words and variables of a server with a login."""
    words = "-m", "mlflow", "server", "--app-name", "basic-auth", "--host", host, "--port", port
    words += "--workers", 1, "--backend-store-uri", "sqlite:///server.db", "--allowed-hosts", "*"
    config = folder / "auth.ini"
    config.write_text(
        "[mlflow]\ndefault_permission = READ\ndatabase_uri = sqlite:///users.db\n"
        f"admin_username = admin\nadmin_password = {PASSWORDS['admin']}\n"
        "auth_cache_ttl_seconds = 600\n"
    )
    variables = {
        "MLFLOW_AUTH_CONFIG_PATH": str(config),
        "MLFLOW_FLASK_SERVER_SECRET_KEY": "for-tests",
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
    }
    return [*map(str, words)], variables


def add_users(uri):
    for name in ("ada", "bob"):
        user = {"username": name, "password": PASSWORDS[name]}
        admin = "admin", PASSWORDS["admin"]
        requests.post(
            f"{uri}/api/2.0/mlflow/users/create", json=user, auth=admin
        ).raise_for_status()


@contextmanager
def relay(port):
    """Passes requests on to `port`. Its `rule(method, path)` may give a status to answer with
    instead, or 'lost' for a request that is carried out while its answer never comes."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle_any(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            verdict, content = server.rule(self.command, self.path), b""
            if verdict in (None, "lost"):
                upstream = http.client.HTTPConnection("127.0.0.1", port)
                upstream.request(self.command, self.path, body, dict(self.headers))
                answer = upstream.getresponse()
                content, verdict = answer.read(), 502 if verdict else answer.status
                upstream.close()
            self.send_response(verdict)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = do_PATCH = handle_any

        def log_message(self, *words):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.rule, server.uri = lambda *_: None, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Postgres:
    password = "pg-pw-3b9d51f0"

    def __init__(self, port):
        self.port = port

    def uri(self, name):
        return f"postgresql://team:{self.password}@127.0.0.1:{self.port}/{name}"

    def sql(self, name, statement):
        import psycopg

        with psycopg.connect(self.uri(name), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new(self, name):
        self.sql("postgres", f"CREATE DATABASE {name}")
        return self.uri(name)


@contextmanager
def postgres():
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    folder, port = Path(tempfile.mkdtemp(dir=os.environ["TEST_BED"])), free_port()
    (folder / "password").write_text(Postgres.password)
    shutil.chown(folder, "postgres")
    as_owner = {"user": "postgres", "cwd": folder, "stdout": subprocess.DEVNULL}
    login = "--username=team", "--pwfile=password", "--auth=scram-sha-256"
    subprocess.run([programs / "initdb", "--no-sync", *login, "data"], check=True, **as_owner)
    options = "-D", "data", "-p", str(port), "-k", folder, "-h", "127.0.0.1", "-F"
    with subprocess.Popen([programs / "postgres", *options], **as_owner) as server:
        try:
            ready = [programs / "pg_isready", "--quiet", "--host=127.0.0.1", f"--port={port}"]
            wait_until(lambda: time.sleep(0.2) or not subprocess.call(ready), "PostgreSQL")
            yield Postgres(port)
        finally:
            server.send_signal(signal.SIGINT)
