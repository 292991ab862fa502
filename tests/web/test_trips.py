import io
import zipfile
from pathlib import Path

import pytest
from django.urls import reverse

import processing
from campaigns import demo
from campaigns.models import Campaign, Exclusion, Laboratory, Visit
from campaigns.views.results import link_key
from campaigns.workflow.campaign_file import snapshot
from processing.documents import as_document
from processing.formats.campaign.toml import read_campaign_source
from processing.simulation.examples import three_laboratories
from tests.calibration.published import PUBLISHED_LINKS
from tests.samples import MJD, null_trip, source
from tests.web.conftest import Browser, sent


def itinerary(*stops):
    data = {"visit-TOTAL_FORMS": len(stops) + 1, "visit-INITIAL_FORMS": 0}
    for n, (lab, start, end) in enumerate(stops):
        lab_id = Laboratory.objects.get(code=lab).pk
        data |= {f"visit-{n}-laboratory": lab_id, f"visit-{n}-start_mjd": start, f"visit-{n}-end_mjd": end}
    return data


def decide(browser, trip, **data):
    return browser.post(reverse("difference", args=[trip.fixed.pk, "GPS:L3P"]), data)


def test_planning_takes_dates_or_mjds_and_ends_at_home(plan, people):
    stops = [("HOME", "2031-01-01", "2031-01-08"), ("AWAY", "62880,5", "62887"), ("HOME", "62900", "62907")]
    settings = {"name": "Next", "travelling": plan.travelling.pk, "budget": "ptb-2011"}
    assert "ends at home" in people.coordinator.send("plan_trip", **settings, **itinerary(*stops[:2])).content.decode()
    people.coordinator.accepts("plan_trip", **settings, **itinerary(*stops))
    campaign = Campaign.objects.get(name="Next")
    found = [(v.number, v.start_mjd, [f.receiver.code for f in v.fixed.all()]) for v in campaign.visits.all()]
    assert found == [(1, 62867, ["HM01"]), (2, 62880.5, ["AW01"]), (3, 62900, ["HM01"])]
    assert people.partner.text("trip", campaign.pk).count("Planned") == 3


@pytest.mark.database
def test_visits_keep_travel_order_and_their_files(trip, people, settle):
    people.coordinator.accepts("edit_visit", trip.visits[2].pk, start_mjd=MJD + 2.1)
    people.coordinator.accepts("add_visit", trip.pk, laboratory=trip.lab.pk, start_mjd=MJD + 2, end_mjd=MJD + 2.1)
    added = Visit.objects.latest("pk")
    assert list(trip.campaign.visits.all()) == [*trip.visits[:2], added, trip.visits[2]]
    assert "AW01" in people.partner.text("results", trip.pk)  # the stale result still has the old numbering
    assert b"Withdraw them first" in people.coordinator.send("remove_visit", trip.away.pk, reason="No").content
    people.coordinator.accepts("remove_visit", added.pk, reason="Planned twice")
    settle()
    assert trip.result().links[0].reference_visits == (1, 3)


def test_a_change_shows_as_stale_until_the_result_follows(trip, people, settle):
    assert "stale" not in people.partner.text("results", trip.pk)
    people.partner.accepts("measurements", trip.away.pk, ref_delay_ns="12,5")
    assert "stale until" in people.partner.text("results", trip.pk)
    settle()
    [link] = trip.result().links
    page = people.partner.text("link", trip.pk, link_key(link))
    assert link.c_ns == pytest.approx(5 - 2.5)
    for expected in ("UTC(AWAY) − UTC(HOME) = AW01 − HM01 − C", "2.50 ns", "k = 1", "Multipath", "Not measured"):
        assert expected in page


def test_the_poll_tells_a_page_when_to_refresh(trip, people):
    token = people.partner.get(trip.campaign.get_absolute_url()).context["activity"].token
    url = f"{reverse('activity', args=[trip.pk])}?seen={token}&bar="
    assert people.partner.get(url).status_code == 204
    people.partner.accepts("add_restart", trip.away.pk, mjd=MJD + 1.5, ref_delay_ns=3)
    assert "changed" in people.partner.get(url).headers["HX-Trigger-After-Settle"]


def test_exclusions_and_overrides_need_reasons_and_change_the_result(trip, people, settle):
    interval = {"form": "exclusion", "start_mjd": "2023-02-26", "end_mjd": MJD + 1.05, "scope": "signal"}
    assert decide(people.coordinator, trip, **interval).status_code == 200
    assert decide(people.partner, trip, **interval, reason="Cold").status_code == 403
    assert (
        b"outside the visit"
        in decide(people.coordinator, trip, **interval | {"start_mjd": MJD, "end_mjd": MJD + 1}, reason="x").content
    )
    assert b"two blocks" in decide(people.coordinator, trip, form="averaging", averaging_s=86400, reason="x").content
    decide(people.coordinator, trip, **interval, reason="Cold")
    decide(people.coordinator, trip, form="averaging", averaging_s=1920, reason="Too few blocks")
    settle()
    ccd = trip.result().differences[1].ccd
    assert ccd.excluded_epochs == 4
    assert ccd.averaging_s == 1920
    figures = people.partner.get(reverse("difference_figures", args=[trip.fixed.pk, "GPS:L3P"])).json()
    assert {trace["name"]: len(trace["x"]) for trace in figures["series"]["data"][:2]} == {"epochs": 20, "excluded": 4}
    tdev, mdev = (figures[name]["data"][0] for name in ("tdev", "mdev"))
    assert mdev["y"][0] == pytest.approx(3**0.5 * tdev["y"][0] * 1e-9 / tdev["x"][0], rel=1e-12, abs=0)
    assert people.partner.text("series_csv", trip.fixed.pk, "GPS:L3P").count("excluded") == 4

    people.coordinator.accepts("remove_exclusion", trip.away.pk, Exclusion.objects.get().pk, reason="It was fine")
    people.coordinator.accepts("remove_override", trip.fixed.pk, "GPS:L3P", reason="Not needed")
    settle()
    ccd = trip.result().differences[1].ccd
    assert ccd.excluded_epochs == 0
    assert ccd.averaging_s == ccd.automatic_averaging_s


def test_a_summary_stands_in_for_files(trip, people, settle):
    summary = {"fixed": trip.fixed.pk, "signal": "gps:l3p", "mean_ns": "−7.5", "sd_ns": 0.2}
    people.partner.accepts("add_summary", trip.away.pk, **summary)
    assert b"already exists" in people.partner.send("add_summary", trip.away.pk, **summary).content
    settle()
    assert trip.result().links[0].c_ns == pytest.approx(1 + 7.5)


@pytest.mark.database
def test_the_second_of_two_editors_is_stopped(trip, people):
    seen = people.partner.get(reverse("measurements", args=[trip.away.pk])).context["form"]["seen"].value()
    people.coordinator.accepts("measurements", trip.away.pk, ref_delay_ns=1)
    assert (
        b"Someone else changed" in people.partner.send("measurements", trip.away.pk, seen=seen, ref_delay_ns=2).content
    )
    assert Visit.objects.get(pk=trip.away.pk).ref_delay_ns == 1


@pytest.mark.database
def test_a_change_that_breaks_the_trip_is_undone(trip, people):
    assert b"outside the visit" in people.partner.send("add_restart", trip.away.pk, mjd=MJD + 5, ref_delay_ns=1).content
    assert not trip.away.restarts.exists()


@pytest.mark.database
def test_the_export_gives_the_same_numbers_offline_and_imports_again(trip, people, settle, tmp_path):
    people.coordinator.accepts("trip_settings", trip.pk, mask_deg=20, home_reference=trip.at_home.pk)
    decide(
        people.coordinator, trip, form="exclusion", start_mjd=MJD + 1, end_mjd=MJD + 1.01, scope="visit", reason="Cold"
    )
    settle()
    bundle = people.reviewer.get(reverse("export_zip", args=[trip.pk])).content
    zipfile.ZipFile(io.BytesIO(bundle)).extractall(tmp_path)
    assert processing.calibrate(tmp_path / "campaign.toml").links == trip.result().links
    people.rival.accepts("import_trip", sent=[sent("trip.zip", bundle)])
    settle()
    assert Campaign.objects.latest("pk").result.outcome.links == trip.result().links


@pytest.mark.database
def test_every_key_survives_import_and_export(people):
    text = (Path(__file__).parents[2] / "examples" / "every-key.toml").read_text()
    response = people.coordinator.post(reverse("import_trip"), {"sent": [sent("a.toml", text)]}, follow=True)
    assert b"No files came for TRAV at visit 1" in response.content
    paths = {"travelling_files": True, "receiver": {"__all__": {"files"}}}
    omitted = {"budget_template": True, "visit": {"__all__": paths}, "receiver": {"__all__": {"lab"}}}
    exported = snapshot(Campaign.objects.get()).campaign
    assert exported.model_dump(exclude=omitted) == read_campaign_source(source(text)).model_dump(exclude=omitted)


@pytest.mark.database
def test_a_refused_import_leaves_nothing_behind(people):
    text = null_trip("x").replace("AW01", "A" * 30)
    assert b"at most 20 characters" in people.coordinator.send("import_trip", sent=[sent("a.toml", text)]).content
    assert not Laboratory.objects.exists()


def test_the_real_null_trip_imports_with_loose_files(people, settle, reference_data):
    loose = [sent(path.name, path.read_bytes()) for path in (reference_data / "cggtts" / "cepnt").iterdir()]
    people.coordinator.accepts("import_trip", sent=[sent("null.toml", null_trip("../data/cepnt")), *loose])
    settle()
    [link] = Campaign.objects.get().result.outcome.links
    assert link.c_ns == pytest.approx(0.018, abs=0.001)
    assert link.u_a_ns == pytest.approx(0.115, abs=0.001)


@pytest.mark.long
def test_the_demo_is_computed_by_the_real_pipeline(settle):
    first = demo.load()
    settle()
    for name, links in PUBLISHED_LINKS.items():
        result = Campaign.objects.get(name__iexact=" ".join(name.rsplit("-", 1))).result
        assert as_document(result.outcome) == result.document
        assert {(k.receiver, k.reference, k.signal): k.c_ns for k in result.outcome.links} == {
            key: pytest.approx(values[0], abs=0.015) for key, values in links.items()
        }
    result, truth = Campaign.objects.get(simulated=True).result.outcome, three_laboratories()
    by_code = {(link.receiver, link.reference): link.c_ns for link in result.links if link.signal == "GPS:L3P"}
    assert len(result.links) == 13
    assert len(result.ppp_links()) == 5
    assert [(one.visit, one.kind) for one in result.findings] == [(2, "position"), (2, "ppp-position")]
    for link in result.ppp_links():
        assert link.c_ns == pytest.approx(
            truth.true_c_ns(link.receiver, link.reference, "GPS:L3P"), abs=min(link.u_ns, 0.2)
        )
        assert link.c_ns == pytest.approx(by_code[link.receiver, link.reference], abs=0.2)
    assert len(list(demo.upload_folder().glob("*/?Z*"))) == 8
    second = demo.load()
    assert Campaign.objects.count() == 3

    def signs_in(passwords):
        return (
            Browser()
            .post(reverse("login"), {"username": "demo-admin", "password": passwords["demo-admin"]})
            .status_code
            == 302
        )

    assert not signs_in(first)
    assert signs_in(second)
    demo.close_accounts()
    assert not signs_in(second)


def test_the_demo_refuses_a_site_in_use(people):
    with pytest.raises(processing.InputError, match="in use"):
        demo.load()
