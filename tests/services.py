"""Servers that tests start for themselves, on loopback.

`python -m tests.services COMMAND...` runs a command with its own PostgreSQL and Redis, named in
LINKCAL_TEST_DATABASE_URL and LINKCAL_TEST_BROKER_URL.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def clean_environment():
    """Without the settings of a real site."""
    kept = ("LINKCAL_TEST_", "LINKCAL_REFERENCE_DATA")
    return {k: v for k, v in os.environ.items() if not k.startswith("LINKCAL_") or k.startswith(kept)}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, timeout_s=240):
    """Returns the condition's first true value. The limit is generous, since other tests may share the machine."""
    deadline = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"Waited {timeout_s} s for {what}."
        time.sleep(0.05)
    return outcome


def postgres_program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(debian[-1]) if debian else shutil.which(name)


class Server:
    def __enter__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="linkcal-service-")), free_port()
        self.prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass

    def restart(self):
        """As after a crash. Redis keeps nothing."""
        self.stop()
        self.start()


class Postgres(Server):
    @property
    def url(self):
        return f"postgres://linkcal@127.0.0.1:{self.port}/postgres"

    def run(self, program, *arguments):
        user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
        subprocess.run(
            [postgres_program(program), *arguments], user=user, cwd="/", check=True, stdout=subprocess.DEVNULL
        )

    def prepare(self):
        if os.geteuid() == 0:
            shutil.chown(self.folder, "postgres")
        self.run("initdb", "-D", self.folder, "-U", "linkcal", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync=off"
        self.run("pg_ctl", "start", "-w", "-D", self.folder, "-o", options, "-l", self.folder / "log")

    def stop(self):
        self.run("pg_ctl", "stop", "-w", "-D", self.folder, "-m", "immediate")


class Redis(Server):
    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_for(self.answers, "Redis")

    def stop(self):
        self.process.kill()
        self.process.wait()


if __name__ == "__main__":
    with Postgres() as postgres, Redis() as redis:
        urls = {"LINKCAL_TEST_DATABASE_URL": postgres.url, "LINKCAL_TEST_BROKER_URL": redis.url}
        status = subprocess.run(sys.argv[1:], env=os.environ | urls, check=False).returncode
    sys.exit(status)
