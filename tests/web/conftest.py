"""Jobs wait until a test calls `settle`. It runs them in this process, or hands them to a real Celery worker."""

import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.urls import reverse

import webapp.celery  # noqa: F401
from campaigns.jobs.runner import run_job
from campaigns.models import Campaign, Job, Laboratory, Membership, Receiver, User, Visit
from campaigns.workflow import job_requests, trips
from processing.calibration.uncertainty.budget_lines import shipped_templates
from tests.samples import MJD, day
from tests.services import wait_for

REAL_WORKER = bool(os.environ.get("LINKCAL_TEST_REAL_WORKER"))
publish = job_requests.publish


def pytest_collection_modifyitems(items):
    for item in items:
        if "tests/web/" in item.nodeid and not item.get_closest_marker("django_db"):
            item.add_marker(pytest.mark.django_db(transaction=REAL_WORKER))


@pytest.fixture(scope="session")
def worker(django_db_setup):
    if not REAL_WORKER:
        yield
        return
    database_url = f"{os.environ['LINKCAL_DATABASE_URL'].rpartition('/')[0]}/{connection.settings_dict['NAME']}"
    environment = os.environ | {"LINKCAL_DATABASE_URL": database_url, "DJANGO_SETTINGS_MODULE": "webapp.settings"}
    command = [sys.executable, "-m", "webapp.worker_process", "1", "quick,long"]
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, start_new_session=True) as process:
        yield
        os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(autouse=True)
def settle(worker, monkeypatch):
    monkeypatch.setattr(job_requests, "publish", lambda job_id: True)

    def run_all(pdfs=False, here=False):
        # A PDF takes a second, so only the tests that want one make it.
        while job := Job.objects.active().exclude(kind="" if pdfs else "report").first():
            if REAL_WORKER and not here:  # `here` is for tests that change the settings
                assert publish(job.pk), settings.CELERY_BROKER_URL
                wait_for(lambda: not Job.objects.active().filter(pk=job.pk).exists(), job)
            else:
                run_job(job.pk)
        assert not [job.log for job in Job.objects.exclude(log="")]

    return run_all


class Browser(Client):
    def __init__(self, user=None):
        super().__init__()
        self.user = user
        if user:
            self.force_login(user)

    def text(self, name, *arguments):
        response = self.get(reverse(name, args=arguments))
        assert response.status_code == 200
        return response.content.decode()

    def send(self, name, /, *arguments, **changes):
        """Opens a form, changes some fields, and sends it."""
        url = reverse(name, args=arguments)
        page = self.get(url)
        form = page.context.get("form") if page.status_code == 200 else None
        values = {field.html_name: field.value() for field in form or ()} | changes
        return self.post(url, {name: value for name, value in values.items() if value is not None})

    def accepts(self, name, /, *arguments, **changes):
        response = self.send(name, *arguments, **changes)
        assert response.status_code == 302, getattr(response.context.get("form"), "errors", response.status_code)
        return response

    def upload(self, visit, receiver, files):
        data = {"receiver": receiver.pk if receiver else "", "files": [sent(*item) for item in files.items()]}
        return self.post(reverse("upload", args=[visit.pk]), data, headers={"accept": "application/json"})


def sent(name, content):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


@pytest.fixture
def people():
    roles = {
        "coordinator": "is_coordinator",
        "rival": "is_coordinator",
        "reviewer": "is_reviewer",
        "admin": "is_superuser",
    }
    browsers = {}
    for name in ("partner", "neighbour", "outsider", *roles):
        flags = {roles[name]: True, "is_staff": name == "admin"} if name in roles else {}
        browsers[name] = Browser(User.objects.create(username=name, email=f"{name}@example.org", **flags))
    return SimpleNamespace(**browsers, anonymous=Browser())


@pytest.fixture
def plan(people):
    """Home, away, home, a day each, without data. The partner is at AWAY, the neighbour at HOME."""
    home, away = (Laboratory.objects.create(code=code) for code in ("HOME", "AWAY"))
    travelling, at_home, visited = (
        Receiver.objects.create(laboratory=lab, code=code)
        for lab, code in ((home, "TR01"), (home, "HM01"), (away, "AW01"))
    )
    Membership.objects.create(laboratory=away, user=people.partner.user)
    Membership.objects.create(laboratory=home, user=people.neighbour.user)
    template = shipped_templates()["ptb-2011"].model_dump(mode="json", exclude_defaults=True)
    campaign = Campaign(name="Test trip", travelling=travelling, budget_template=template)
    visits = [Visit(laboratory=lab, start_mjd=MJD + n, end_mjd=MJD + n + 1) for n, lab in enumerate((home, away, home))]
    trips.plan_trip(people.coordinator.user, campaign, visits)

    def result():
        return Campaign.objects.get(pk=campaign.pk).result.outcome

    return SimpleNamespace(
        campaign=campaign, pk=campaign.pk, visits=visits, away=visits[1], lab=away, result=result,
        travelling=travelling, at_home=at_home, visited=visited,
    )  # fmt: skip


@pytest.fixture
def trip(plan, people, settle):
    """With data that give C = 5 ns."""
    for n, (receiver, refsys) in enumerate([(plan.at_home, -10), (plan.visited, 40), (plan.at_home, -10)]):
        wobble = day(MJD + n, lambda epoch: (epoch % 4 == 0) - (epoch % 4 == 3))
        people.coordinator.upload(plan.visits[n], plan.travelling, {f"travelling-{n}": wobble})
        people.coordinator.upload(plan.visits[n], receiver, {f"fixed-{n}": day(MJD + n, refsys)})
    settle()
    plan.fixed = plan.away.fixed.get()
    return plan
