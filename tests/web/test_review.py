import io
import re
import threading
import zipfile

import pytest
from django.core import mail
from django.db import connection
from django.urls import reverse

import processing
from campaigns.jobs.handlers import mailing
from campaigns.models import (
    AuditRecord,
    Campaign,
    DelayRecord,
    Job,
    ReportFile,
    Result,
    ResultSeries,
    Revision,
    Template,
    User,
)
from campaigns.workflow import review
from processing import InputError
from processing.calibration.recomputed import OtherNumber
from tests.samples import MJD, day, read
from tests.test_report import pages_of
from tests.web.conftest import sent
from tests.web.test_trips import itinerary


def submit(trip, people):
    people.coordinator.accepts("revisions", trip.pk)
    return Revision.objects.latest("pk")


def decide(browser, revision, decision, verdict=""):
    return browser.post(
        revision.get_absolute_url(), {"decision": decision, "verdict": verdict}, follow=True
    ).content.decode()


def mails(subject):
    return [job.arguments for job in Job.objects.filter(kind="mail") if subject in job.arguments["subject"]]


@pytest.fixture
def approved(trip, people, settle):
    people.coordinator.accepts("trip_settings", trip.pk, cal_id="1001-2023")
    settle()
    revision = submit(trip, people)
    decide(people.reviewer, revision, "approve")
    revision.refresh_from_db()
    assert revision.is_approved
    return revision


@pytest.mark.database
def test_sent_back_changed_and_approved(trip, people, settle):
    first = submit(trip, people)
    assert "Test trip, revision 1" in people.reviewer.text("queue")
    assert people.partner.get(reverse("revision_report", args=[first.pk])).status_code == 404
    assert "in review" in people.partner.upload(trip.away, trip.visited, {"late": day(MJD + 1)}).json()["detail"]
    people.reviewer.post(reverse("comment", args=[first.pk]), {"key": "multipath", "text": "Trees nearby"})
    assert "Say what must change" in decide(people.reviewer, first, "return")
    decide(people.reviewer, first, "return", "See the comment")
    assert "Trees nearby" in people.coordinator.text("budget", trip.pk)
    assert people.coordinator.send("edit_line", trip.pk, "multipath", value_ns=0.6).status_code == 200  # no reason
    people.coordinator.accepts("edit_line", trip.pk, "multipath", value_ns=0.6, reason="Trees")
    assert trip.campaign.budget_edits.get().changes == {"value_ns": 0.6}
    settle()
    second = submit(trip, people)
    page = people.reviewer.get(second.get_absolute_url())
    [change] = page.context["link_changes"]
    assert change.after.u_ns**2 - change.before.u_ns**2 == pytest.approx(0.6**2 - 0.3**2)
    assert [record.reason for record in page.context["records"]] == ["Trees"]
    decide(people.reviewer, second, "approve")
    assert [one["to"] for one in mails("Please review")] == [["reviewer@example.org"]] * 2
    assert "multipath: Trees nearby" in mails("Sent back")[0]["body"]
    assert mails("Approved")[0]["to"] == [f"{name}@example.org" for name in ("coordinator", "neighbour", "partner")]


def test_the_submitter_cannot_approve(trip, people):
    User.objects.filter(username="coordinator").update(is_reviewer=True)
    assert "another reviewer must decide" in decide(people.coordinator, submit(trip, people), "approve")
    assert Revision.objects.get().is_open


def test_no_closure_no_submission(trip, people, settle):
    people.coordinator.accepts("edit_visit", trip.visits[2].pk, start_mjd=MJD + 5, end_mjd=MJD + 6)
    assert b"A job is running" in people.coordinator.send("revisions", trip.pk).content
    settle()
    assert b"no closure for AW01" in people.coordinator.send("revisions", trip.pk).content
    assert not Revision.objects.exists()


def test_a_result_that_went_stale_in_review_cannot_be_approved(trip, people, settle):
    revision = submit(trip, people)
    people.partner.accepts("edit_receiver", trip.visited.pk, code="AW02")
    assert "A job is running" in decide(people.reviewer, revision, "approve")
    settle()
    assert "stale" in decide(people.reviewer, revision, "approve")
    people.partner.accepts("edit_receiver", trip.visited.pk, code="AW01")
    settle()
    decide(people.reviewer, revision, "approve")
    assert Campaign.objects.get().result == Revision.objects.get(state="approved").result


def test_only_what_the_submitter_saw_is_submitted(trip, people, settle):
    seen = Result.objects.get().pk
    people.partner.accepts("measurements", trip.away.pk, ref_delay_ns=11)
    settle()
    assert b"changed since you opened" in people.coordinator.send("revisions", trip.pk, result=seen).content


@pytest.mark.database
@pytest.mark.django_db(transaction=True)
def test_of_two_reviewers_at_once_one_decides(trip, people):
    revision, outcomes, start = submit(trip, people), [], threading.Barrier(2)

    def act(decision, user):
        start.wait()
        try:
            decision(user, revision, "Because")
            outcomes.append("decided")
        except InputError as error:
            outcomes.append(str(error))
        connection.close()

    threads = [
        threading.Thread(target=act, args=pair)
        for pair in ((review.approve, people.reviewer.user), (review.send_back, people.admin.user))
    ]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert sorted(outcome[:27] for outcome in outcomes) == ["Revision 1 has already been", "decided"]
    assert AuditRecord.objects.filter(action__in=["approved", "sent back"]).count() == 1


def test_approval_enters_the_new_delays(approved, trip, people):
    record = DelayRecord.objects.get()
    assert record.receiver == trip.visited
    assert record.from_mjd == MJD + 3
    assert record.cal_id == "1001-2023"
    assert record.int_ns == {"GPS:L1P": 35.0, "GPS:L2P": 33.0}
    assert record.cab_ns == 100
    assert record.ref_ns == 10
    DelayRecord.objects.create(receiver=trip.at_home, from_mjd=55000, cal_id="1001-2009")
    assert [row[0].code for row in people.reviewer.get(reverse("calibrations")).context["rows"]] == ["HM01", "AW01"]
    [first, _] = people.partner.get(reverse("receiver_figures", args=[trip.visited.pk])).json()["history"]["data"]
    assert first["y"] == [35.0]
    assert first["error_y"]["array"][0] > 1
    for name, arguments in (("rewrite", [trip.visited.pk, record.pk]), ("new_delays", [trip.fixed.pk])):
        bundle = people.partner.send(name, *arguments, sent=[sent("a", day(refsys=40)), sent("b", "")]).content
        with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
            assert set(read(archive.read("rewritten/a")).tracks.refsys_ns) == {-1.0}
            assert b"b: The file is empty" in archive.read("SOME-FILES-REFUSED.txt")


def test_systems_with_their_own_cab_each_reach_the_history(trip, people, settle):
    for n, (receiver, refsys) in enumerate([(trip.at_home, 0), (trip.visited, 20), (trip.at_home, 0)]):
        for one, value in ((trip.travelling, 0), (receiver, refsys)):
            text = day(MJD + n, value, frc="L3E", delays="INT DLY = 9 ns (GAL E1), 8 ns (GAL E5a)\nCAB DLY = 104 ns")
            people.coordinator.upload(trip.visits[n], one, {"galileo": text.replace("\nG", "\nE") + one.code})
    settle()
    decide(people.reviewer, submit(trip, people), "approve")
    assert {(r.cab_ns, *r.int_ns.values()) for r in DelayRecord.objects.all()} == {(104, 11, 10), (100, 35, 33)}
    people.partner.accepts("edit_receiver", trip.visited.pk, code="RENAMED")
    assert "INT GAL E1" in people.partner.text("new_delays", trip.fixed.pk)


def test_equipment_that_changes_in_review_makes_it_stale(trip, people, settle):
    revision = submit(trip, people)
    people.partner.accepts("edit_receiver", trip.visited.pk, antenna="Another")
    settle()
    assert "stale" in decide(people.reviewer, revision, "approve")


@pytest.mark.database
def test_an_approved_revision_is_frozen_by_every_route(approved, trip, people, settle):
    before = people.partner.text("revision_report", approved.pk).partition("<article")[2]
    assert b"approved and frozen" in people.coordinator.send("measurements", trip.away.pk, ref_delay_ns=1).content
    assert people.partner.upload(trip.away, trip.visited, {"late": day(MJD + 1)}).status_code == 400
    record = DelayRecord.objects.get()
    assert b"those of revision 1" in people.partner.send("edit_delays", trip.visited.pk, record.pk, p1=1).content
    for url, data in (
        (f"visit/{trip.away.pk}/change", {"start_mjd": MJD + 1, "end_mjd": MJD + 1.5}),
        (f"visitreceiver/{trip.fixed.pk}/delete", {"post": "yes"}),
        ("restart/add", {"visit": trip.away.pk, "mjd": MJD + 1.5, "ref_delay_ns": 1}),
        (f"delayrecord/{record.pk}/delete", {"post": "yes"}),
    ):
        seen = people.admin.get(f"/admin/campaigns/{url}/").context.get("adminform")
        data |= {"seen": seen.form["seen"].value() or ""} if seen else {}
        assert b"Nothing was changed" in people.admin.post(f"/admin/campaigns/{url}/", data, follow=True).content, url
    for model in ("revision", "result", "auditrecord", "campaign"):
        pk = {"revision": approved, "result": approved.result, "campaign": trip}.get(
            model, AuditRecord.objects.first()
        ).pk
        assert people.admin.post(f"/admin/campaigns/{model}/{pk}/delete/", {"post": "yes"}).status_code == 403
    for model in (Revision, Result, ResultSeries, AuditRecord):
        row = model.objects.first()
        for change in (row.save, row.delete, model.objects.all().delete, lambda m=model: m.objects.update(id=0)):
            with pytest.raises(InputError, match="final"):
                change()
    people.partner.accepts("edit_laboratory", trip.lab.pk, code="RENAMED")
    settle()
    assert people.partner.text("revision_report", approved.pk).partition("<article")[2] == before


@pytest.mark.database
def test_a_correction_supersedes_and_both_stay_downloadable(approved, trip, people, settle, tmp_path):
    def pdf(revision):
        return people.partner.get(reverse("revision_pdf", args=[revision.pk])).content

    ReportFile.objects.filter(is_final=False).delete()
    settle(pdfs=True)
    first_pdf = pdf(approved)
    assert not any("DRAFT" in page for page in pages_of(first_pdf))
    people.coordinator.accepts("open_correction", trip.pk, reason="delta t0 was mistyped")
    people.partner.accepts("measurements", trip.away.pk, ref_delay_ns=12)
    settle()
    second = submit(trip, people)
    decide(people.reviewer, second, "approve")
    changes = people.reviewer.get(second.get_absolute_url()).context["delay_changes"]
    assert OtherNumber("New INT GPS P1 of AW01, visit 2", 35, 33) in changes
    assert OtherNumber("INT GPS P1 in the header lines of AW01, visit 2", 35, 33) in changes
    ReportFile.objects.filter(is_final=False).delete()
    people.partner.post(reverse("revision_report", args=[approved.pk]))
    settle(pdfs=True)
    assert pdf(approved) == first_pdf
    assert "Supersedes revision 1" in pages_of(pdf(second))[0]
    assert "superseded" in people.partner.text("revision_report", approved.pk)
    assert [(r.int_ns["GPS:L1P"], r.is_superseded) for r in DelayRecord.objects.all()] == [(35, True), (33, False)]
    zipfile.ZipFile(io.BytesIO(people.reviewer.get(reverse("revision_inputs", args=[approved.pk])).content)).extractall(
        tmp_path
    )
    offline = processing.calibrate(tmp_path / "campaign.toml")
    assert offline.links == approved.result.outcome.links
    assert offline.delays == approved.result.outcome.delays


@pytest.mark.database
def test_users_text_stays_text(trip, people, settle):
    people.partner.accepts("edit_receiver", trip.visited.pk, code="=<i>x</i>")
    Campaign.objects.update(name='../<script>"Ż\r\nBcc: x@example.org')
    settle()
    revision = submit(trip, people)
    for name, pk in (("trip_report", trip.pk), ("results", trip.pk), ("revision", revision.pk), ("history", trip.pk)):
        assert not re.search("<i>|<script>", people.reviewer.text(name, pk))
    assert "<i>" not in people.reviewer.text("trip_figures", trip.pk)
    response = people.reviewer.get(reverse("trip_links", args=[trip.pk]))
    assert response.content.decode().splitlines()[1].startswith("'=<i>x</i>,")
    assert response["Content-Disposition"].startswith("attachment; filename*=utf-8''script_%C5%BB_Bcc_x_example.org")
    mailing.send(Job.objects.filter(kind="mail").last(), None)
    assert mail.outbox[-1].recipients() == ["reviewer@example.org"]
    assert mail.outbox[-1].message()["Bcc"] is None


def test_a_trip_keeps_its_own_copy_of_a_template(plan, people):
    people.admin.accepts("copy_template", "ptb-2011", name="ours")
    people.admin.accepts("edit_template_line", "ours", "multipath", value_ns=0.1)
    people.admin.accepts("add_template_line", "ours", source="Cable bending", value_ns=0.05)
    stops = itinerary(("HOME", 61000, 61001), ("AWAY", 61002, 61003), ("HOME", 61004, 61005))
    people.coordinator.accepts("plan_trip", name="Next", travelling=plan.travelling.pk, budget="ours", **stops)
    people.admin.accepts("remove_template", "ours", reason="Obsolete")
    rows = people.coordinator.get(reverse("budget", args=[Campaign.objects.get(name="Next").pk])).context["rows"]
    assert {row.line.key: row.line.value_ns for row in rows}.items() >= {
        "multipath": 0.1,
        "cable-bending": 0.05,
    }.items()
    assert not Template.objects.exists()
