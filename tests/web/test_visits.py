import io
import re
from datetime import timedelta

import pytest
from django.core import mail
from django.urls import reverse
from django.utils import timezone
from PIL import Image
from pypdf import PdfReader

from campaigns.models import Campaign, Invitation, Job, Membership, Receiver, User, Visit
from campaigns.workflow import importing
from campaigns.workflow.campaign_file import snapshot
from tests.samples import MJD
from tests.web.conftest import Browser, sent

ACCOUNT = {"username": "newcomer", "password1": "a long pass phrase", "password2": "a long pass phrase"}


def png():
    Image.new("RGBA", (60, 40), "red").save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


def invited(browser, visit, settle, email="new@example.org"):
    browser.accepts("invite", visit.pk, email=email)
    settle(here=True)
    return re.search(r"/invitations/(\S+)/", next(m for m in reversed(mail.outbox) if m.to == [email]).body)[1]


@pytest.mark.database
def test_an_invitation_works_once_and_lands_on_the_checklist(plan, people, settle):
    token, newcomer = invited(people.admin, plan.away, settle), Browser()
    assert not any(token in str(job.arguments) for job in Job.objects.all())
    assert newcomer.send("invitation", token, **ACCOUNT | {"password2": "another"}).status_code == 200
    assert newcomer.accepts("invitation", token, **ACCOUNT).url == plan.away.get_absolute_url()
    assert "Measure δt₀ before" in newcomer.text("visit", plan.away.pk)
    assert people.outsider.post(reverse("invitation", args=[token])).status_code == 409
    assert User.objects.get(username="newcomer").email == "new@example.org"


def test_an_invitation_expires(plan, people, settle):
    token = invited(people.partner, plan.away, settle)
    Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert b"has expired" in Browser().get(reverse("invitation", args=[token])).content


def test_a_coordinator_cannot_invite_a_stranger_into_a_laboratory_that_has_members(plan, people, settle):
    assert b"other trips too" in people.coordinator.send("invite", plan.away.pk, email="me@example.org").content
    token = invited(people.coordinator, plan.away, settle, "partner@example.org")
    assert b"is for a member" in people.outsider.post(reverse("invitation", args=[token])).content
    Membership.objects.filter(laboratory=plan.lab).delete()
    people.outsider.accepts("invitation", invited(people.coordinator, plan.away, settle))
    assert people.outsider.text("visit", plan.away.pk)


def test_counter_readings_set_delta_t0_and_its_budget_lines(trip, people, settle):
    wiring = {"reference_delay_ns": "20,5", "delays_u_ns": 0.03}
    assert (
        b"Check the unit"
        in people.partner.send("counter_run", trip.away.pk, "before", pasted="7\n8\n9", unit="s").content
    )
    people.partner.accepts(
        "counter_run",
        trip.away.pk,
        "before",
        pasted="0.99999999249\r\n0.99999999250\r\n0.99999999251",
        unit="s",
        **wiring,
    )
    people.partner.accepts("counter_run", trip.away.pk, "after", file=sent("tic.csv", "-6,9\n-7,0\n-7,1\n"), unit="ns")
    settle()
    visit = Visit.objects.get(pk=trip.away.pk)
    assert visit.ref_delay_ns == pytest.approx(13.25)
    assert visit.counter_jitter_ns == pytest.approx(0.1)
    assert visit.reference_point_ns == pytest.approx(0.03)
    assert trip.result().links[0].c_ns == pytest.approx(5 - 3.25)
    assert "is +0.50 ns from what it was before" in people.partner.text("visit", visit.pk)


def test_the_sheet_is_filled_in_shows_disagreements_and_reaches_the_report(trip, people, settle):
    Receiver.objects.filter(pk=trip.visited.pk).update(model="Another make", serial_number="17")
    page = people.partner.get(reverse("sheet", args=[trip.away.pk, trip.visited.pk]))
    assert [page.context["form"][key].value() for key in ("model", "serial_number", "cab_ns")] == [
        "Another make",
        "17",
        "100",
    ]
    assert [row.key for row in page.context["rows"] if row.disagrees] == ["model"]
    assert (
        b"no readable picture"
        in people.partner.send("sheet", trip.away.pk, trip.visited.pk, picture=sent("a.png", "<svg/>")).content
    )
    people.partner.accepts(
        "sheet",
        trip.away.pk,
        trip.visited.pk,
        picture=sent("a.png", png()),
        events="60001.5 snow",
        trigger_level_v="1,1",
    )
    log = "".join(f"{MJD + 1 + n / 96:.4f} {20 + n % 7}\n" for n in range(96))
    people.partner.accepts("temperature", trip.away.pk, file=sent("room.txt", log))
    settle()
    people.coordinator.post(reverse("trip_report", args=[trip.pk]))
    settle(pdfs=True)
    pages = PdfReader(io.BytesIO(people.neighbour.get(reverse("trip_pdf", args=[trip.pk])).content)).pages
    assert any("60001.5 snow" in page.extract_text() for page in pages)
    assert sum(len(page.images) for page in pages) == 1
    assert "ps/K" in people.partner.text("difference", trip.fixed.pk, "GPS:L3P")
    export = people.coordinator.get(reverse("export_zip", args=[trip.pk])).content
    copy, notes = importing.import_campaign(people.coordinator.user, [("trip.zip", export)])
    settle()
    assert notes == []
    assert snapshot(copy).text == snapshot(Campaign.objects.get(pk=trip.pk)).text


def test_accepting_the_findings_makes_a_visit_ready(trip, people, settle):
    assert "Not ready to ship" in people.partner.text("visit", trip.away.pk)
    url = reverse("accept_finding", args=[trip.away.pk])
    for finding in (one for one in trip.result().findings if one.visit == 2):
        assert people.coordinator.post(f"{url}?key={finding.key}", {"reason": "Only a test"}).status_code == 302
    settle()
    assert "Ready to ship" in people.partner.text("visit", trip.away.pk)
    assert "Only a test" in people.neighbour.text("trip_report", trip.pk)
