import pytest
from django.apps import apps

from campaigns.admin import site
from campaigns.models import AuditRecord, Job, Result
from campaigns.workflow import review
from tests.samples import MJD


@pytest.mark.database
def test_every_model_has_working_pages_for_administrators_alone(trip, people):
    review.submit(people.coordinator.user, trip.campaign, Result.objects.get().pk)
    for model in apps.get_app_config("campaigns").get_models():
        url = f"/admin/campaigns/{model._meta.model_name}/"
        assert site.is_registered(model)
        pages = [url, f"{url}?q=x", *(f"{url}{row.pk}/change/" for row in model.objects.all()[:1])]
        assert [people.admin.get(page).status_code for page in pages] == [200] * len(pages), url
        assert people.admin.get(f"{url}add/").status_code in (200, 403)
        for role in ("anonymous", "partner", "coordinator", "reviewer"):
            allowed = role == "reviewer" and model.__name__ in ("Revision", "LineComment")
            response = getattr(people, role).get(url, follow=True)
            assert (response.status_code == 200 and not response.redirect_chain) == allowed, (url, role)
    assert b"Review it" in people.reviewer.get("/admin/campaigns/revision/").content
    assert b"The review queue" in people.reviewer.get("/admin/").content


def test_a_change_in_the_admin_is_audited_and_recomputed(trip, people, settle):
    data = {"visit": trip.away.pk, "mjd": "2023-02-26", "ref_delay_ns": 12}
    assert people.admin.post("/admin/campaigns/restart/add/", data).status_code == 302
    settle()
    assert trip.result().links[0].c_ns == pytest.approx(3)
    assert str(AuditRecord.objects.first()) == f"admin added restart at MJD {MJD + 1}"


def test_failed_mail_can_be_sent_again(plan, people):
    job = Job.objects.filter(kind="mail").first()
    Job.objects.filter(pk=job.pk).update(state="failed")
    people.admin.post("/admin/campaigns/job/", {"action": "run_again", "_selected_action": job.pk})
    assert Job.objects.last().state == "queued"
    assert Job.objects.last().arguments == job.arguments
