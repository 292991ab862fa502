import pytest
from django.urls import reverse

from campaigns.models import DelayRecord, Token, User
from campaigns.workflow import tokens
from tests.samples import MJD, day
from tests.web.conftest import Browser, sent


def program_of(browser):
    program = Browser()
    if browser.user:
        program.defaults["HTTP_AUTHORIZATION"] = f"Bearer {tokens.issue(browser.user, 'tests')}"
    return program


def test_a_token_is_shown_once_kept_hashed_and_can_be_revoked(plan, people):
    [secret] = people.partner.post(reverse("account"), {"name": "cron"}).context["secrets"]
    assert secret not in str(list(Token.objects.values())) + people.partner.text("account")

    def status():
        return Browser().get("/api/v1/visits", headers={"Authorization": f"Bearer {secret}"}).status_code

    assert status() == 200
    assert people.partner.get("/api/v1/visits").status_code == 401
    User.objects.filter(username="partner").update(is_active=False)
    assert status() == 401
    User.objects.update(is_active=True)
    people.partner.post(reverse("revoke_token", args=[Token.objects.get().pk]))
    assert status() == 401


@pytest.mark.database
def test_from_an_upload_to_the_report(trip, people, settle):
    program = program_of(people.partner)
    [visit] = program.get("/api/v1/visits").json()
    job = program.post(
        f"/api/v1/visits/{visit['id']}/uploads",
        {"receiver": "AW01", "files": [sent("a", day(MJD + 1, 40, epochs=30)), sent("b", "")]},
    )
    assert job.status_code == 202
    assert job.json()["state"] == "queued"
    assert visit["receivers"] == ["TR01", "AW01"]
    assert program.get(f"/api/v1/trips/{trip.pk}/report").status_code == 202
    settle()
    assert program.get(f"/api/v1/jobs/{job.json()['id']}").json()["state"] == "done"
    assert [one["in_use"] for one in program.get(f"/api/v1/visits/{visit['id']}/files").json()[-2:]] == [True, False]
    results = program.get(f"/api/v1/trips/{trip.pk}/results").json()
    assert not results["stale"]
    assert results["result"]["links"][0]["c_ns"] == pytest.approx(5)
    program.get(f"/api/v1/trips/{trip.pk}/report")
    settle(pdfs=True)
    assert program.get(f"/api/v1/trips/{trip.pk}/report").content.startswith(b"%PDF")


@pytest.mark.database
def test_the_delays_in_force(plan, people):
    for from_mjd, int_ns in ((50000, {"GPS:L1P": 1, "GAL:E1": 2}), (60000, {"GPS:L1P": 3}), (90000, {"GPS:L1P": 4})):
        DelayRecord.objects.create(receiver=plan.visited, from_mjd=from_mjd, int_ns=int_ns, cab_ns=100)
    program, url = program_of(people.partner), f"/api/v1/receivers/{plan.visited.pk}/delays"
    assert [one["int_ns"] for one in program.get(url).json()] == [{"GPS:L1P": 3}, {"GAL:E1": 2}]
    assert [one["from_mjd"] for one in program.get(url, {"mjd": 55000}).json()] == [50000]
