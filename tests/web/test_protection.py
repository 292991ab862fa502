import re

import pytest
from django.core import mail
from django.urls import reverse

from campaigns.models import Job, Upload, User
from tests.web.conftest import Browser

PASSWORD = "a long pass phrase"


def sign_in(password, address="127.0.0.2"):
    return (
        Browser().post(reverse("login"), {"username": "partner", "password": password}, REMOTE_ADDR=address).status_code
    )


@pytest.mark.database
def test_guessing_a_password_is_throttled(people):
    people.partner.user.set_password(PASSWORD)
    people.partner.user.save()
    assert [sign_in("guess") for _ in range(9)] == [200] * 7 + [429] * 2
    assert sign_in(PASSWORD) == 429
    assert sign_in(PASSWORD, "127.0.0.3") == 302


def test_a_forgotten_password_is_reset_once(people, settle):
    browser = Browser()
    for email in ("nobody@example.org", "Partner@example.org"):
        browser.accepts("password_reset", email=email)
    settle(here=True)
    [message] = mail.outbox
    link = re.search(r"/account/password/\S+", message.body)[0]
    assert link not in str(Job.objects.get().arguments)
    browser.post(browser.get(link).url, dict.fromkeys(["new_password1", "new_password2"], PASSWORD))
    assert User.objects.get(username="partner").check_password(PASSWORD)
    assert not Browser().get(link).context["validlink"]


def test_every_answer_has_the_content_policy(people):
    for url in ("/", "/account/sign-in/", "/api/v1/docs", "/absent/"):
        assert "default-src 'self';" in people.partner.get(url)["Content-Security-Policy"]


def test_the_rate_of_requests_is_limited_per_user(people, settings):
    settings.REQUESTS_PER_MINUTE = 3
    answers = [people.partner.get("/") for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200] * 3 + [429]
    assert int(answers[-1]["Retry-After"]) <= 60
    assert people.neighbour.get("/").status_code == 200


def test_a_request_that_is_too_large_is_refused(plan, people, settings):
    settings.DATA_UPLOAD_MAX_NUMBER_FILES, settings.MAX_REQUEST_BYTES = 2, 2**20
    assert "may carry 2 files" in people.partner.upload(plan.away, None, dict.fromkeys("abc", "x")).json()["detail"]
    assert "may carry 1 MiB" in people.partner.upload(plan.away, None, {"a": bytes(2**20)}).json()["detail"]
    assert not Upload.objects.exists()


@pytest.mark.database
def test_health_names_what_is_missing(people):
    assert people.anonymous.get("/health/").json() == {
        "status": "degraded",
        "database": "ok",
        "workers": "none",
        "broker": "ok",
        "files": "ok",
    }
