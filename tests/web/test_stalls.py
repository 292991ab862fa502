import pytest

from campaigns.jobs import stalls
from campaigns.models import Job
from campaigns.workflow.job_requests import LONG, QUICK


@pytest.fixture(autouse=True)
def job(monkeypatch, settings):
    settings.JOB_LEASE_S = 30
    monkeypatch.setattr(stalls, "broker_answers", lambda: True)
    return Job.objects.create(kind="inspect")


def alarms(watch, start_s, end_s):
    return [now_s for now_s in range(start_s, end_s, 10) if watch.has_stalled(now_s)]


def test_a_job_that_nobody_takes_raises_ever_rarer_alarms_in_its_own_queue():
    assert alarms(stalls.StallWatch(QUICK), 0, 250) == [30, 90, 210]
    assert alarms(stalls.StallWatch(LONG), 0, 250) == []


@pytest.mark.database
def test_a_queue_that_moves_or_has_a_running_job_has_not_stalled(job):
    watch = stalls.StallWatch(QUICK)
    assert alarms(watch, 0, 30) == []
    Job.objects.filter(pk=job.pk).update(state="done")
    Job.objects.create(kind="inspect")
    assert alarms(watch, 30, 60) == []
    Job.objects.create(kind="inspect", state="running")
    assert alarms(watch, 60, 300) == []


def test_the_worker_is_not_blamed_for_the_broker(monkeypatch):
    monkeypatch.setattr(stalls, "broker_answers", lambda: False)
    assert alarms(stalls.StallWatch(QUICK), 0, 250) == []
