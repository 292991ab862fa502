"""Real processes, killed at the worst moment, in the embedded set-up and on PostgreSQL with Redis.

Each fault is tried on both set-ups. CI tries it on the one that `ci_on` names, and the other is a `further_case`.
"""

import os
import resource
import socket
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.faults.rig import Rig, random_kills
from tests.services import wait_for
from tests.site import Site

pytestmark = pytest.mark.faults
NOTHING_LOST = {"lost": 0, "twice": 0, "unexplained": 0, "failed": 0}


def set_ups(ci_on):
    """Returns both set-ups as parameters, which tell whether the site has PostgreSQL and Redis."""
    return [
        pytest.param(name == "services", id=name, marks=() if name == ci_on else pytest.mark.further_case)
        for name in ("embedded", "services")
    ]


def on_both_rigs(ci_on):
    return pytest.mark.parametrize("running", set_ups(ci_on), indirect=True, scope="module")


@pytest.fixture(scope="module")
def running(request, tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("rig"), with_services=request.param) as rig:
        yield rig


@pytest.fixture
def rig(running):
    yield running
    assert running.account() == NOTHING_LOST
    # Each trip's result would else take ever longer to compute.
    running.change_rows("UPDATE campaigns_datafile SET receiver_id = NULL")


def assert_is_done(rig, number, attempts=None):
    rig.settle()
    [(state, attempts_made)] = rig.rows(f"SELECT state, attempts FROM campaigns_job WHERE id = {number}")
    assert state == "done"
    if attempts is not None:
        assert attempts_made == attempts


@on_both_rigs(ci_on="embedded")
def test_a_kill_of_the_process_that_runs_a_job(rig):
    number = rig.mid_job()
    rig.kill_workers()
    assert_is_done(rig, number, attempts=2)


@on_both_rigs(ci_on="services")
def test_a_kill_of_the_worker_in_the_middle_of_a_job(rig):
    number = rig.mid_job()
    rig.kill_workers(depth=1)
    assert_is_done(rig, number, attempts=2)


@on_both_rigs(ci_on="embedded")
def test_a_kill_of_the_server_in_the_middle_of_a_job(rig):
    number = rig.mid_job()
    rig.kill_server()
    assert_is_done(rig, number, attempts=2)


@on_both_rigs(ci_on="embedded")
def test_a_kill_between_jobs(rig):
    rig.upload()
    rig.settle()
    time.sleep(1)  # an idle process now holds the pool's lock
    rig.kill_workers()
    assert_is_done(rig, rig.upload().json()["id"])


@on_both_rigs(ci_on="services")
def test_a_broker_that_is_down_and_comes_back_empty(rig):
    if rig.with_services:
        rig.mid_job()
        rig.upload()
        rig.redis.stop()
        assert rig.upload().status_code == 202
        assert rig.api("../../health/").json()["broker"] == "unreachable"
        rig.redis.start()
    else:
        with closing(
            sqlite3.connect(rig.folder / "data" / "broker.sqlite3", timeout=20, isolation_level=None)
        ) as broker:
            rig.mid_job()
            rig.upload()
            broker.execute("DELETE FROM kombu_message")
    assert_is_done(rig, rig.accepted[-1][0], attempts=1)


@on_both_rigs(ci_on="embedded")
def test_a_cut_upload_stores_nothing(rig):
    before = rig.api("visits/1/uploads").json()
    head = (
        "POST /api/v1/visits/1/uploads HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer "
        f"{rig.token}\r\n"
        "Content-Length: 90000\r\n"
        "Content-Type: multipart/form-data; boundary=b\r\n\r\n"
        '--b\r\nContent-Disposition: form-data; name="files"; filename="cut"\r\n\r\n'
    )
    with socket.create_connection(("127.0.0.1", rig.port)) as connection:
        connection.sendall(head.encode() + bytes(5000))
    assert rig.upload().status_code == 202
    assert len(rig.api("visits/1/uploads").json()) == len(before) + 1


@on_both_rigs(ci_on="embedded")
def test_a_disk_write_that_fails_is_a_refusal(rig):
    left_by_kills = set(rig.folder.glob("data/files/*/*.part"))
    files = {"files": ("large", os.urandom(400_000))}
    limit = resource.prlimit(rig.site.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(rig.site.process.pid, resource.RLIMIT_FSIZE, (300_000, limit[1]))
    refused = rig.api("visits/1/uploads", "POST", files=files)
    resource.prlimit(rig.site.process.pid, resource.RLIMIT_FSIZE, limit)
    assert refused.status_code == 507
    assert "File too large" in refused.text
    assert set(rig.folder.glob("data/files/*/*.part")) <= left_by_kills
    assert rig.api("visits/1/uploads", "POST", files=files).status_code == 202


def test_old_drafts_of_killed_writers_are_removed(tmp_path):
    (folder := tmp_path / "data" / "files" / "ab").mkdir(parents=True)
    for name, age_h in {"abandoned.part": 25, "being-written.part": 1, "ab" * 32: 25}.items():
        (folder / name).touch()
        os.utime(folder / name, (time.time() - age_h * 3600,) * 2)
    with Site(tmp_path, "--workers", "0"):
        wait_for(lambda: not (folder / "abandoned.part").exists(), "the chores")
    assert {path.name for path in folder.iterdir()} == {"being-written.part", "ab" * 32}


def test_a_restart_of_postgresql(tmp_path):
    with Rig(tmp_path, with_services=True) as rig:
        number = rig.mid_job()
        rig.postgres.stop()
        assert rig.upload().status_code == 503
        assert rig.api("../../health/").status_code == 503
        rig.postgres.start()
        assert rig.upload().status_code == 202
        assert_is_done(rig, number)
        assert rig.account() == NOTHING_LOST


@pytest.mark.parametrize("with_services", set_ups(ci_on="embedded"))
def test_jobs_that_keep_dying_or_take_too_long_say_why(tmp_path, with_services):
    with Rig(tmp_path, with_services, LINKCAL_JOB_LIMIT_S="3") as rig:
        slow = rig.upload(members=3000).json()["id"]
        assert "more than 3 s" in wait_for(lambda: rig.job(slow)["failure"], "the time limit")
        doomed = rig.upload(members=1000).json()["id"]
        for attempt in (1, 2, 3):
            running = f"SELECT 1 FROM campaigns_job WHERE id = {doomed} AND attempts = {attempt}"
            wait_for(lambda query=running: rig.rows(query), "the next attempt")
            rig.kill_workers()
        assert rig.account() == NOTHING_LOST | {"failed": 2}
        assert "stopped during this job 3 times" in rig.job(doomed)["failure"]


@on_both_rigs(ci_on="services")
def test_long_jobs_do_not_hold_up_a_quick_difference(rig):
    rig.site.python(
        f"import sys; sys.path.append({str(Path(__file__).parents[2])!r})\n"
        "from campaigns.models import *; from campaigns.workflow import computations; from tests.ppp import "
        "simulated as s\n"
        "from processing.formats.rinex.observation_writer import write_observations\n"
        "files = [(one.name, one.content) for one in s.products()] + [('a', "
        "write_observations(s.observed()).encode())]\n"
        "for _ in range(40): computations.request(User.objects.get(), Computation(kind='ppp', "
        "settings={'interval_s': 60}), files)"
    )
    for receiver in ("TR01", "HM01"):
        rig.upload(receiver=receiver)
    wait_for(lambda: rig.api("trips/1/results").json()["result"]["differences"], "the difference")
    assert rig.rows("SELECT 1 FROM campaigns_job WHERE kind = 'solve' AND state = 'queued'")


@pytest.mark.parametrize(
    ("with_services", "uploads"),
    [
        (True, 12),
        pytest.param(True, 40, marks=pytest.mark.further_case),
        pytest.param(False, 40, marks=pytest.mark.further_case),
    ],
)
def test_random_kills(tmp_path, with_services, uploads):
    with Rig(tmp_path, with_services, workers=2) as rig:
        assert random_kills(rig, uploads) >= 3
        assert rig.account() | {"failed": 0} == NOTHING_LOST
        assert len(rig.accepted) == uploads
