"""On the site too, a calibration holds for a state, and an approved revision never changes."""

import copy
import io
import zipfile

import pytest
from django.db import models
from django.urls import reverse

from campaigns.models import DelayRecord, Job, Link, LinkCalibration, Result, Revision
from campaigns.workflow import review, upgrades
from tests.samples import DELAYS, MJD, cggtts, day, read, rewrite, source, track
from tests.time_links.test_links import AWAY, FIRST_MJD, HOME, day_of, two_way
from tests.web.conftest import sent
from tests.web.test_links import act, feed, linked, series, with_two_way  # noqa: F401
from tests.web.test_review import approved, decide, mails, submit  # noqa: F401

TOT = "TOT DLY = 120.0 ns (GPS P1), 118.0 ns (GPS P2)"


def test_a_partner_who_enters_delta_t0_before_home_is_not_held_up(plan, people, settle):
    for number, receiver in enumerate((plan.at_home, plan.visited)):
        people.coordinator.upload(plan.visits[number], plan.travelling, {f"t{number}": day(MJD + number, delays=TOT)})
        people.coordinator.upload(plan.visits[number], receiver, {f"f{number}": day(MJD + number, lambda e: e % 2)})
    people.coordinator.accepts("trip_settings", plan.pk, min_days=0)
    people.partner.accepts("measurements", plan.away.pk, ref_delay_ns=23.0)
    settle()
    assert len(plan.result().differences) == 2
    assert not any("δt₀" in reason or "delta t0" in reason for reason in plan.result().readiness[1].reasons)
    assert "Not computed" not in people.partner.text("trip", plan.pk)
    assert "wait until it is entered" in people.neighbour.text("visit", plan.visits[0].pk)
    sheet = people.neighbour.get(reverse("sheet", args=[plan.visits[0].pk, plan.travelling.pk]))
    assert sheet.context["form"]["ref_ns"].value() is None

    people.neighbour.accepts("measurements", plan.visits[0].pk, ref_delay_ns=20.0)
    settle()
    assert [link.c_ns for link in plan.result().links] == pytest.approx([-3])


def test_a_void_link_cannot_be_submitted(trip, people, settle):
    people.coordinator.upload(
        trip.away, trip.visited, {"on C1": cggtts([track(mjd=MJD + 1, start="200000")], DELAYS.replace("P1", "C1"))}
    )
    settle()
    assert "Void" in people.coordinator.text("results", trip.pk)
    assert "makes a link void" in people.coordinator.text("revisions", trip.pk)


def test_a_remeasured_home_delay_reaches_the_register(trip, people, settle):
    fixed = trip.visits[0].fixed.get()
    assert reverse("remeasured", args=[fixed.visit_id, fixed.pk]) in people.neighbour.text("visit", fixed.visit_id)
    people.neighbour.accepts("remeasured", fixed.visit_id, fixed.pk, ref_delay_ns=12.0)
    settle()
    assert "REF DLY =   12.0 ns" in people.neighbour.text("new_delays", fixed.pk)
    decide(people.reviewer, submit(trip, people), "approve")
    at_home, visited = (DelayRecord.objects.get(receiver=one) for one in (trip.at_home, trip.visited))
    assert at_home.ref_ns == 12
    assert at_home.int_ns == {"GPS:L1P": 30, "GPS:L2P": 28}
    assert visited.int_ns == {"GPS:L1P": 33, "GPS:L2P": 31}


def test_the_registers_page_rewrites_as_the_trip_does(approved, trip, people):  # noqa: F811
    files = [
        sent("later", day(MJD + 9, delays=DELAYS.replace("REF DLY = 10.0", "REF DLY = 22.0"))),
        sent("foreign", day(MJD + 9).replace("Test receiver", "Another one")),
    ]
    response = people.partner.post(
        reverse("rewrite", args=[trip.visited.pk, trip.visited.delays.get().pk]), {"sent": files}
    )
    bundle = zipfile.ZipFile(io.BytesIO(response.content))
    delays = read(bundle.read("rewritten/later")).tracks.headers[0].delays
    assert delays.stated_ns == {"GPS:L1P": 35, "GPS:L2P": 33}
    assert delays.ref("GPS:L3P") == 22
    assert b"not those of AW01" in bundle.read("SOME-FILES-REFUSED.txt")


def test_a_link_lapses_when_the_register_has_a_change_that_the_header_lacks(linked, people, settle):  # noqa: F811
    old = linked.b.delays.get()
    people.neighbour.accepts("add_delays", linked.b.pk, from_mjd=FIRST_MJD + 2, cab_ns=old.cab_ns + 20)
    settle()
    link = series("cv").load()
    assert [bool(stretch.calibration) for stretch in link.stretches] == [True, False]
    assert "+20.0 ns in the register" in people.partner.text("time_link", linked.pk)


def as_of_an_earlier_version(revision, change):
    document = copy.deepcopy(revision.result.document) | {"software_version": "0.0.1"}
    change(document)
    unguarded = models.QuerySet(Result).filter(pk=revision.result_id)
    unguarded.update(software_version="0.0.1", document=document)
    return document


def test_another_number_of_a_later_version_is_shown_beside_the_approved_one(approved, trip, people, settle):  # noqa: F811
    document = as_of_an_earlier_version(approved, lambda document: document["links"][0].update(c_ns=6.25))
    upgrades.recompute_outdated()
    assert "is computing it again" in people.coordinator.text("revision", approved.pk)
    settle()
    for page in (people.coordinator.text("revision", approved.pk), people.coordinator.text("results", trip.pk)):
        assert '<td class="n">6.25</td><td class="n">5.00</td>' in page
    assert Revision.objects.get().result.document == document
    assert len(mails("Other numbers")) == 1

    upgrades.recompute_outdated()
    assert Job.objects.filter(kind="recompute").count() == 1


def test_a_revision_with_the_same_numbers_says_so(approved, people, settle):  # noqa: F811
    as_of_an_earlier_version(approved, lambda document: None)
    upgrades.recompute_outdated()
    settle()
    assert "the same numbers" in people.coordinator.text("revision", approved.pk)
    assert not mails("Other numbers")


def test_links_are_computed_again_after_an_upgrade_with_the_approved_numbers(linked, settle):  # noqa: F811
    def earlier(document):
        document["links"][0]["c_ns"] += 1
        for difference in document["differences"]:
            del difference["state"]

    before_ns = series("cv").load().mean_ns
    as_of_an_earlier_version(Revision.objects.get(), earlier)
    Link.objects.update(software_version="")
    upgrades.recompute_outdated()
    settle()
    link = series("cv").load()
    assert link.mean_ns == pytest.approx(before_ns - 1)
    assert "gives that trip other numbers" in " ".join(link.warnings)


def test_a_partner_is_told_of_other_numbers_and_gets_no_void_delays(approved, trip, people, settle):  # noqa: F811
    def earlier(document):
        document["delays"][0]["headers"][0]["delays"]["stated_ns"]["GPS:L1P"] = 31.0

    as_of_an_earlier_version(approved, earlier)
    upgrades.recompute_outdated()
    settle()
    assert "other numbers or further findings" in people.partner.text("visit", trip.away.pk)
    assert "was approved as 31.0 ns, but Linkcal" in people.partner.text("new_delays", trip.fixed.pk)

    recomputation = approved.recomputation()
    recomputation.document["links"][0]["void"] = "ambiguity:AW01 of visit 2"
    recomputation.save()
    refused = people.partner.post(reverse("new_delays", args=[trip.fixed.pk]), {"sent": [sent("later", day(MJD + 9))]})
    assert b"delays are void" in refused.content


def test_a_correction_reaches_headers_with_the_superseded_delays_and_the_two_way_link(linked, people, settle):  # noqa: F811
    from_gnss = with_two_way(linked, people, settle)
    act(people.partner, from_gnss, "submit")
    act(people.reviewer, from_gnss, "approve")
    first_delays = linked.a.delays.get(revision__isnull=False).as_delays()
    feed(people.partner, linked.a, {"new": rewrite(source(day_of(AWAY, FIRST_MJD + 4)), first_delays).text})
    feed(people.neighbour, linked.b, {"new": day_of(HOME, FIRST_MJD + 4)})
    settle()
    before_ns = series("av").load().value_ns

    campaign = Revision.objects.get().campaign
    review.open_correction(people.coordinator.user, campaign, "δt₀ was mistyped")
    visit = campaign.visits.get(number=2)
    people.coordinator.accepts("measurements", visit.pk, ref_delay_ns=visit.ref_delay_ns + 2)
    settle()
    campaign.refresh_from_db()
    review.approve(people.reviewer.user, review.submit(people.coordinator.user, campaign, campaign.result_id))
    settle()
    assert series("av").load().value_ns == pytest.approx(before_ns + 2, abs=0.01)
    assert "is applied as approved, but its series now give" in " ".join(series("twstft").load().warnings)
    assert "Compute a new calibration" in people.partner.text("link_calibration", from_gnss.pk)

    people.partner.accepts("add_change", linked.pk, what=linked.a.pk, mjd=FIRST_MJD - 1, reason="Another cable")
    settle()
    assert not series("twstft").load().is_calibrated.any()


def test_a_calibration_lapses_with_its_source_in_another_link(linked, people, settle):  # noqa: F811
    people.partner.accepts("propose_link", a=f"{linked.a.laboratory_id}-", b=f"{linked.b.laboratory_id}-")
    imports = Link.objects.get(receiver_a=None)
    people.neighbour.post(reverse("agree", args=[imports.pk]), {"agree": linked.b.laboratory_id})
    for browser, files in zip((people.partner, people.neighbour), two_way(-3.67), strict=True):
        browser.accepts("link_import", imports.pk, sent=[sent(f"tw{n}", one.content) for n, one in enumerate(files)])
    settle()
    period = {"start_mjd": FIRST_MJD, "end_mjd": FIRST_MJD + 4}
    people.partner.accepts(
        "add_link_calibration", imports.pk, target=series("twstft").pk, source=series("av").pk, **period
    )
    from_gnss = LinkCalibration.objects.get()
    act(people.partner, from_gnss, "submit")
    act(people.reviewer, from_gnss, "approve")
    settle()
    assert series("twstft").load().is_calibrated.all()

    people.partner.accepts("add_change", linked.pk, what=linked.a.pk, mjd=FIRST_MJD - 1, reason="Another cable")
    settle()
    assert not series("twstft").load().is_calibrated.any()


def test_a_link_calibration_is_sent_back_with_a_reason(linked, people, settle):  # noqa: F811
    from_gnss = with_two_way(linked, people, settle)
    act(people.partner, from_gnss, "submit")
    assert b"Say what must change" in act(people.reviewer, from_gnss, "return").content
    act(people.reviewer, from_gnss, "return", verdict="Use a longer period")
    settle()
    from_gnss.refresh_from_db()
    assert from_gnss.state == LinkCalibration.State.RETURNED
    assert from_gnss.verdict == "Use a longer period"
    assert not series("twstft").load().is_calibrated.any()
