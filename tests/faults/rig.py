"""A real site on loopback, with servers of its own, that can be killed and started again."""

import itertools
import os
import random
import re
import signal
import sqlite3
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress

import psycopg
import requests

from tests.samples import MJD, day, zipped
from tests.services import Postgres, Redis, free_port, wait_for
from tests.site import Site

SEED = """
from campaigns.models import Laboratory, Membership, User
from campaigns.workflow import importing, tokens
user = User.objects.create(username="cron", is_coordinator=True)
text = 'name = "Faults"\\ntravelling = "TR01"\\n[[visit]]\\nlab = "HOME"\\nstart_mjd = 60000\\nend_mjd = 60001\\n'
importing.import_campaign(user, [("a.toml", (text + 'receiver = [{code = "HM01"}]').encode())])
Membership.objects.create(user=user, laboratory=Laboratory.objects.get())
print(tokens.issue(user, "tests"))
"""


class Rig(ExitStack):
    def __init__(self, folder, with_services, workers=1, **environment):
        super().__init__()
        self.folder, self.with_services, self.workers, self.port = folder, with_services, workers, free_port()
        self.environment = {"LINKCAL_JOB_LEASE_S": "2", "LINKCAL_REQUESTS_PER_MINUTE": "1000000"} | environment
        self.accepted, self.count = [], itertools.count()

    def __enter__(self):
        try:
            if self.with_services:
                self.postgres, self.redis = self.enter_context(Postgres()), self.enter_context(Redis())
                self.environment |= {"LINKCAL_DATABASE_URL": self.postgres.url, "LINKCAL_BROKER_URL": self.redis.url}
            self.start()
            self.token = self.site.python(SEED)
        except BaseException:
            self.close()
            raise
        return self

    def start(self):
        self.site = self.enter_context(
            Site(self.folder, "--workers", str(self.workers), port=self.port, **self.environment)
        )

    def api(self, route, method="GET", **options):
        with requests.Session() as session:
            session.trust_env = False
            return session.request(
                method,
                f"{self.site.url}/api/v1/{route}",
                headers={"Authorization": f"Bearer {self.token}"},
                timeout=60,
                **options,
            )

    def upload(self, members=1, receiver="TR01"):
        """An archive like no other. Notes it if the site accepts it."""
        number = next(self.count)
        names = [f"{number}-{member}" for member in range(members)]
        content = zipped({name: day(MJD).replace("= none", f"= {name}") for name in names})
        response = self.api(
            "visits/1/uploads", "POST", files={"files": (f"{number}.zip", content)}, data={"receiver": receiver}
        )
        if response.status_code == 202:
            self.accepted.append((response.json()["id"], [f"{number}.zip/{name}" for name in names]))
        return response

    def rows(self, query):
        if self.with_services:
            with psycopg.connect(self.postgres.url) as database:
                return database.execute(query).fetchall()
        with closing(sqlite3.connect(self.folder / "data" / "linkcal.sqlite3", timeout=20)) as database:
            return database.execute(query).fetchall()

    def change_rows(self, statement):
        if self.with_services:
            with psycopg.connect(self.postgres.url) as database:
                database.execute(statement)
            return
        with closing(sqlite3.connect(self.folder / "data" / "linkcal.sqlite3", timeout=20)) as database, database:
            database.execute(statement)

    def job(self, number):
        return self.api(f"jobs/{number}").json()

    def mid_job(self):
        """Returns once a long inspection is under way."""
        number = self.upload(members=400).json()["id"]
        wait_for(lambda: self.job(number)["step"], "a job under way")
        return number

    def kill_workers(self, depth=2, choose=list):
        """At depth 2 are the processes that run jobs, at 1 the Celery workers above them."""
        for pid in choose([pid for pid, own in self.site.descendants().items() if own == depth]):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def kill_server(self):
        self.site.process.kill()
        self.site.process.wait()
        self.start()

    def settle(self, timeout_s=240):
        wait_for(
            lambda: not self.rows("SELECT 1 FROM campaigns_job WHERE state IN ('queued', 'running')"),
            "all jobs",
            timeout_s,
        )

    def account(self):
        """Of the accepted uploads, once all jobs have ended."""
        self.settle(300)
        jobs = {
            number: (state, failure)
            for number, state, failure in self.rows("SELECT id, state, failure FROM campaigns_job")
        }
        files = Counter(name for (name,) in self.rows("SELECT name FROM campaigns_datafile"))
        stored = {number for (number,) in self.rows("SELECT job_id FROM campaigns_upload")}
        log = "".join(path.read_text() for path in self.folder.glob("log-*"))
        finished = Counter(re.findall(r"Finished job (\d+) ", log))
        verified = self.site.run("verify")
        return {
            "lost": sum(
                number not in stored or (jobs[number][0] == "done" and not all(map(files.get, names)))
                for number, names in self.accepted
            )
            + verified.returncode,
            "twice": sum(count > 1 for count in [*files.values(), *finished.values()]),
            "unexplained": sum(state != "done" and not failure for state, failure in jobs.values()),
            "failed": sum(state == "failed" for state, _ in jobs.values()),
        }


def random_kills(rig, uploads, seed=0):
    """Uploads while workers, the server and its services are killed. Returns how often.

    The last upload waits for the third kill, however fast the machine is.
    """
    chance, kills, done = random.Random(seed), 0, threading.Event()

    def send():
        for _ in range(20 * uploads):
            if len(rig.accepted) == uploads:
                break
            if len(rig.accepted) < uploads - 1 or kills >= 3:
                with suppress(requests.RequestException):
                    rig.upload(members=12)
            time.sleep(0.3)
        done.set()

    faults = [lambda: rig.kill_workers(choose=lambda pids: chance.sample(pids, len(pids) // 2 or len(pids)))] * 4
    faults += [lambda: rig.kill_workers(depth=1), rig.kill_server]
    faults += [rig.redis.restart, rig.postgres.restart] if rig.with_services else []
    threading.Thread(target=send, daemon=True).start()
    while not done.wait(chance.uniform(1, 5)):
        chance.choice(faults)()
        kills += 1
    return kills
