import io
import zipfile

import pytest
from django.urls import reverse

import processing
from campaigns.models import Campaign, Computation, DelayRecord, Receiver
from campaigns.workflow import importing, review
from processing.formats.rinex.observation_writer import write_observations
from processing.simulation.navigation import navigation_file
from processing.simulation.products import product_files
from tests.calibration.test_ppp_links import scenario
from tests.ppp.simulated import MJD, RECEIVER, observed
from tests.samples import read, zipped
from tests.test_relativity import clock_text
from tests.tracks.test_cggtts_files import POSITION_M, usual
from tests.tracks.test_raw_differences import beside, on_rinex
from tests.web.conftest import sent
from tests.web.test_ppp import fetched, stock


def ask_for_each(browser):
    """CGGTTS files, raw differences and an orbiting clock."""
    day, navigation = write_observations(observed()), navigation_file(MJD)
    position = " ".join(map(str, POSITION_M))
    browser.accepts("cggtts_list", sent=[sent("day", day), sent("nav", navigation)], position_m=position)
    browser.accepts(
        "raw_list", sent=[sent("a", day), sent("nav", navigation)], sent_b=sent("b", write_observations(beside()))
    )
    orbit = next(iter(product_files(MJD).values()))
    browser.accepts(
        "relativity_list", sent=sent("sp3", orbit), satellite="G01", clock=sent("clock", clock_text()), unit="ns"
    )
    return [row.pk for row in Computation.objects.all()[:3]][::-1]


def test_each_tool_shows_its_results(plan, people, settle):
    files, raw, orbit = ask_for_each(browser := people.partner)
    settle()
    assert "No delay is given for GPS P1" in browser.text("cggtts", files)
    assert "GAL:L3E" in fetched(browser, "cggtts_figures", files)
    assert "7.500 m east" in browser.text("raw", raw)
    assert "tdev" in fetched(browser, "raw_figures", raw)
    assert fetched(browser, "raw_csv", raw).count("GPS:L2P") == 288
    assert "Clock less the integrated term" in (page := browser.text("relativity", orbit))
    assert "4.7219e" in page
    assert "cycles per revolution" in fetched(browser, "relativity_figures", orbit)
    assert fetched(browser, "relativity_csv", orbit).startswith("mjd,before_ns,integrated_ns,conventional_ns")
    assert "1.0909e" in fetched(browser, "relativity_list", height_m="1000,0", latitude_deg=45)


def test_cggtts_files_wait_for_navigation_and_take_the_registers_delays(plan, people, settle):
    day = sent("day", write_observations(observed(interval_s=30)))
    assert (
        "Give it, or choose"
        in people.partner.send("cggtts_list", sent=sent("a", "b"), receiver=plan.visited.pk).content.decode()
    )
    Receiver.objects.filter(pk=plan.visited.pk).update(phase_centre_m=POSITION_M)
    DelayRecord.objects.create(
        receiver=plan.visited, from_mjd=MJD - 5, int_ns=dict(RECEIVER.true.stated_ns), cab_ns=182.6, ref_ns=41.3
    )
    DelayRecord.objects.create(receiver=plan.visited, from_mjd=MJD + 5, int_ns={"GPS:L1P": 1, "GPS:L2P": 2})
    people.partner.accepts("cggtts_list", sent=day, receiver=plan.visited.pk, signals=["GPS:L3P"])
    settle()
    row = Computation.objects.get()
    assert f"no ephemerides for MJD {MJD}" in people.partner.text("cggtts", row.pk)
    stock(people.admin, {"nav": navigation_file(MJD)})
    settle()
    bundle = zipfile.ZipFile(
        io.BytesIO(people.partner.get(reverse("cggtts_file", args=[row.pk, "cggtts.zip"])).content)
    )
    (name,) = bundle.namelist()
    assert name == f"GZ{plan.visited.code}60.700"
    assert read(bundle.read(name)).tracks.refsys_ns.tolist() == usual().refsys_ns.tolist()


def test_a_trip_on_rinex_alone_is_approved_and_is_the_same_offline(people, settle, tmp_path):
    trip = on_rinex(scenario())
    offline = processing.calibrate(trip.write(tmp_path))
    data = {path: content for path, content in trip.files.items() if not path.startswith("products/")}
    data["campaign.toml"] = (tmp_path / "campaign.toml").read_bytes()
    campaign, _ = importing.import_campaign(people.coordinator.user, [("trip.zip", zipped(data))])
    settle()
    assert "3 jobs waiting for products" in people.coordinator.text("trip", campaign.pk)
    stock(people.admin, {path: content for path, content in trip.files.items() if path.endswith("MN.rnx")})
    settle()
    campaign = Campaign.objects.get(pk=campaign.pk)
    assert [link.c_ns for link in campaign.result.outcome.links] == pytest.approx([link.c_ns for link in offline.links])
    away = campaign.visits.get(number=2)
    assert "Raw differences" in people.coordinator.text("visit", away.pk)
    assert "By carrier phase, the antenna of TRAV" in people.coordinator.text(
        "difference", away.fixed.get().pk, "GPS:L2P"
    )
    assert "Baselines from carrier phase" in people.coordinator.text("trip_report", campaign.pk)
    review.approve(people.reviewer.user, review.submit(people.coordinator.user, campaign, campaign.result_id))
    settle(pdfs=True)
    new = DelayRecord.objects.exclude(revision=None).get()
    assert new.int_ns == pytest.approx({"GPS:L1P": 31.2, "GPS:L2P": 28.2}, abs=0.15)
