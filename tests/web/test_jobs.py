from datetime import timedelta

import pytest
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from campaigns.jobs import queue, runner
from campaigns.jobs.handlers import calibrating
from campaigns.models import Campaign, DataFile, Job, Result
from campaigns.workflow import job_requests, upgrades
from processing import InputError
from tests.samples import MJD, day
from tests.services import wait_for
from tests.web.conftest import publish

pytestmark = pytest.mark.database


@pytest.fixture
def job(plan):
    Job.objects.filter(kind="mail").delete()
    return Job.objects.get()


def lapse(job):
    Job.objects.filter(pk=job.pk).update(lease_expires_at=timezone.now() - timedelta(minutes=1))


def handle(monkeypatch, during):
    """Makes the calibration job call `during` while it computes."""

    def handler(job, progress):
        store = calibrating.compute_result(job, progress)
        monkeypatch.setitem(runner.HANDLERS, "calibrate", calibrating.compute_result)
        during(job)
        return store

    monkeypatch.setitem(runner.HANDLERS, "calibrate", handler)


def test_a_message_delivered_twice_is_harmless(plan, people):
    people.partner.upload(plan.away, plan.visited, {"a": day(MJD + 1)})
    inspection = Job.objects.get(kind="inspect")
    for _ in range(2):
        runner.run_job(inspection.pk)
    assert DataFile.objects.count() == 1
    assert Job.objects.get(pk=inspection.pk).attempts == 1


@pytest.mark.django_db(transaction=True)
def test_the_id_is_published_only_after_the_commit(monkeypatch):
    published = []
    monkeypatch.setattr(job_requests, "publish", published.append)
    with transaction.atomic():
        job = job_requests.enqueue(Job.Kind.INSPECT, None, None)
        assert not published
    assert published == [job.pk]


def test_a_job_outlives_a_broker_that_is_down(job, monkeypatch):
    def refuse(*_, **__):
        raise ConnectionRefusedError

    sent = []
    monkeypatch.setattr(job_requests, "publish", publish)
    monkeypatch.setattr(queue.current_app._get_current_object(), "send_task", refuse)
    queue.sweep()
    monkeypatch.setattr(queue.current_app._get_current_object(), "send_task", lambda _, args, **__: sent.extend(args))
    queue.sweep()
    queue.sweep()
    assert sent == [job.pk]


def test_a_worker_that_lost_its_lease_stores_nothing(job, monkeypatch):
    def overtaken(job):
        lapse(job)
        queue.sweep()
        runner.run_job(job.pk)
        overtaken.result = Result.objects.get()

    handle(monkeypatch, overtaken)
    runner.run_job(job.pk)
    job.refresh_from_db()
    assert job.state == "done"
    assert job.attempts == 2
    assert Result.objects.get() == overtaken.result


def test_a_slow_job_does_not_replace_a_newer_result(job, plan, people, monkeypatch):
    def changed_meanwhile(_):
        people.partner.accepts("measurements", plan.away.pk, ref_delay_ns=1)
        runner.run_job(Job.objects.latest("pk").pk)

    handle(monkeypatch, changed_meanwhile)
    runner.run_job(job.pk)
    campaign = Campaign.objects.get()
    assert campaign.result.is_current_for(campaign)


@pytest.mark.django_db(transaction=True)
def test_a_long_job_keeps_its_lease(job, monkeypatch, settings):
    settings.JOB_LEASE_S = 0.4

    def until_renewed(job):
        first = Job.objects.get().lease_expires_at
        wait_for(lambda: Job.objects.get().lease_expires_at > first, "a renewal")

    handle(monkeypatch, until_renewed)
    runner.run_job(job.pk)
    assert Job.objects.get().state == "done"


def test_a_job_that_keeps_killing_its_worker_stops(job):
    Job.objects.update(state="running", attempts=queue.MAX_ATTEMPTS)
    lapse(job)
    queue.sweep()
    assert "worker stopped" in Job.objects.get(state="failed").failure


def test_a_crash_is_tried_three_times_and_then_explained(job, plan, people, monkeypatch):
    monkeypatch.setitem(runner.HANDLERS, "calibrate", lambda *_: 1 / 0)
    for _ in range(5):
        runner.run_job(job.pk)
    job.refresh_from_db()
    assert job.state == "failed"
    assert job.attempts == 3
    assert job.log.count("ZeroDivisionError") == 3
    assert f"tell the administrator about job {job.pk}" in people.partner.text("trip", plan.pk)


def test_a_refusal_is_not_tried_again_and_shows_its_cause(plan, people, settle, monkeypatch):
    def refuse(job, progress):
        raise InputError("These inputs contradict each other.")

    monkeypatch.setitem(runner.HANDLERS, Job.Kind.CALIBRATE, refuse)
    settle(here=True)
    assert Job.objects.get(state="failed").attempts == 1
    assert "These inputs contradict each other." in people.partner.text("visit", plan.away.pk)


def test_a_changed_tot_stops_only_its_own_visit(plan, people, settle):
    for n in range(2):
        people.coordinator.upload(plan.visits[n], plan.travelling, {"a": day(MJD + n, delays=f"TOT DLY = {n} ns")})
    settle()
    assert not Job.objects.filter(state="failed").exists()
    assert "TOT changes during the trip" in people.partner.text("visit", plan.away.pk)


def test_a_cancelled_upload_can_be_run_again(plan, people, settle):
    people.partner.upload(plan.away, plan.visited, {"a": day(MJD + 1)})
    people.neighbour.post(reverse("cancel", args=[plan.pk]))
    assert Job.objects.active().filter(kind="inspect").exists()
    people.partner.post(reverse("cancel", args=[plan.pk]))
    settle()
    assert "was cancelled" in people.partner.text("visit", plan.away.pk)
    assert not DataFile.objects.exists()
    people.partner.post(reverse("run_again", args=[plan.pk]))
    settle()
    assert DataFile.objects.usable().count() == 1


def test_an_upgrade_recomputes(trip, settle):
    Result.objects.update(software_version="0.0.1")
    upgrades.recompute_outdated()
    settle()
    assert Result.objects.get().software_version != "0.0.1"
