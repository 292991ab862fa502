import json
from types import SimpleNamespace

import numpy as np
import pytest
from django.core import mail
from django.urls import reverse

from campaigns.models import (
    Campaign,
    Computation,
    DataFile,
    Laboratory,
    Link,
    LinkCalibration,
    Membership,
    Receiver,
    Series,
)
from campaigns.workflow import importing, review
from processing.formats.rinex.observation_writer import write_observations
from processing.simulation.observations import simulate_observations
from processing.simulation.products import ANTEX_NAME, antex_file, product_files
from processing.simulation.trip import simulate_trip
from tests.calibration.test_checks import spoiled
from tests.calibration.test_ppp_links import scenario
from tests.samples import rewrite, source, zipped
from tests.test_report import pages_of
from tests.time_links.test_links import AWAY, CIRCULAR, FIRST_MJD, HOME, day_of, truth_ns, two_way
from tests.web.conftest import sent
from tests.web.test_ppp import stock


def feed(browser, receiver, files):
    response = browser.post(
        reverse("upload_running", args=[receiver.pk]),
        {"files": [sent(*item) for item in files.items()]},
        headers={"accept": "application/json"},
    )
    assert response.status_code == 202


def proposed(browser, a, b):
    browser.accepts("propose_link", a=f"{a.laboratory_id}-{a.pk}", b=f"{b.laboratory_id}-{b.pk}")
    return Link.objects.last()


def series(mode):
    return Series.objects.get(mode=mode)


@pytest.fixture
def linked(people, settle, tmp_path):
    """The partner's SB01 against the neighbour's SA01, after a trip that is approved."""
    trip = simulate_trip(scenario())
    files = trip.files | {"campaign.toml": trip.write(tmp_path).read_bytes()}
    campaign, _ = importing.import_campaign(people.coordinator.user, [("trip.zip", zipped(files))])
    a, b = (Receiver.objects.get(code=code) for code in ("SB01", "SA01"))
    for browser, receiver, site in ((people.partner, a, AWAY), (people.neighbour, b, HOME)):
        Membership.objects.create(user=browser.user, laboratory=receiver.laboratory)
        feed(browser, receiver, {f"day{n}": day_of(site, FIRST_MJD + n) for n in range(4)})
    link = proposed(people.partner, a, b)
    people.partner.post(reverse("agree", args=[link.pk]), {"agree": b.laboratory_id})
    settle()
    assert not Series.objects.exists()
    people.neighbour.post(reverse("agree", args=[link.pk]), {"agree": b.laboratory_id})
    settle()
    assert not series("av").load().is_calibrated.any()
    campaign = Campaign.objects.get(pk=campaign.pk)
    review.approve(people.reviewer.user, review.submit(people.coordinator.user, campaign, campaign.result_id))
    settle()
    return SimpleNamespace(link=link, pk=link.pk, a=a, b=b)


@pytest.mark.database
def test_a_link_grows_and_applies_its_calibration_once(linked, people, settle):
    new = linked.a.delays.get(revision__isnull=False).as_delays()
    feed(people.partner, linked.a, {"new": rewrite(source(day_of(AWAY, FIRST_MJD + 4)), new).text})
    feed(people.neighbour, linked.b, {"new": day_of(HOME, FIRST_MJD + 4)})
    settle()
    link = series("av").load()
    errors_ns = link.value_ns - truth_ns(link.series.mjd_utc)
    assert [errors_ns[link.stretch_index == index].mean() for index in (0, 1)] == pytest.approx([0, 0], abs=0.35)
    assert "which the files hold already" in people.neighbour.text("time_link", linked.pk)
    people.partner.accepts("add_change", linked.pk, what=linked.a.pk, mjd=FIRST_MJD + 3, reason="New cable")
    settle()
    assert [bool(one.calibration) for one in series("av").load().stretches] == [True, False]
    people.neighbour.post(reverse("agree", args=[linked.pk]), {"end": linked.b.laboratory_id})
    assert people.partner.get(reverse("series_download", args=[series("av").pk])).status_code == 404


def test_ppp_and_carrier_wait_for_products(linked, people, settle):
    for browser, receiver, site in ((people.partner, linked.a, AWAY), (people.neighbour, linked.b, HOME)):
        feed(
            browser,
            receiver,
            {"a.rnx": write_observations(simulate_observations(site, site.receivers[0], FIRST_MJD, 1, 300))},
        )
    settle()
    assert f"PPP waits for the orbits and clocks of MJD {FIRST_MJD}" in people.partner.text("time_link", linked.pk)
    stock(people.admin, product_files(FIRST_MJD) | {ANTEX_NAME: antex_file()})
    settle()
    for mode in ("ppp", "carrier-cv", "carrier-av"):
        link = series(mode).load()
        assert np.std(link.value_ns - truth_ns(link.series.mjd_utc)) < 0.06


def with_two_way(linked, people, settle):
    for browser, files in zip((people.partner, people.neighbour), two_way(-3.67), strict=True):
        browser.accepts("link_import", linked.pk, sent=[sent(f"tw{n}", one.content) for n, one in enumerate(files)])
    settle()
    period = {"start_mjd": FIRST_MJD, "end_mjd": FIRST_MJD + 4}
    people.partner.accepts(
        "add_link_calibration", linked.pk, target=series("twstft").pk, source=series("av").pk, **period
    )
    return LinkCalibration.objects.first()


def act(browser, row, action, **fields):
    return browser.post(row.get_absolute_url(), {"action": action, **fields})


@pytest.mark.database
def test_a_two_way_calibration_is_reviewed_reported_and_applied(linked, people, settle):
    row = with_two_way(linked, people, settle)
    assert row.c_ns == pytest.approx(3.67, abs=0.3)
    act(people.admin, row, "submit")
    assert act(people.partner, row, "approve").status_code == 403
    assert b"another reviewer" in act(people.admin, row, "approve").content
    assert row.get_absolute_url() in people.reviewer.text("queue")
    assert act(people.reviewer, row, "approve").status_code == 302
    settle(pdfs=True)
    link = series("twstft").load()
    assert np.mean(link.value_ns - truth_ns(link.series.mjd_utc)) == pytest.approx(0, abs=0.3)
    assert link.stretches[0].u_ns == row.u_ns
    text = " ".join(pages_of(people.neighbour.get(reverse("link_calibration_pdf", args=[row.pk])).content))
    assert f"C = {row.c_ns:.2f} ns" in text
    assert "DRAFT" not in text
    assert b"acted first" in act(people.partner, row, "withdraw").content


def test_a_stale_link_calibration_cannot_be_approved(linked, people, settle):
    row = with_two_way(linked, people, settle)
    act(people.partner, row, "submit")
    people.partner.accepts("withdraw_running", DataFile.objects.running(linked.a.pk).last().pk, reason="Snow")
    settle()
    assert b"It is stale" in act(people.reviewer, row, "approve").content


def test_imports_and_their_double_difference(linked, people, settle):
    mjd = FIRST_MJD + np.arange(0, 4, 0.02)
    fibre = "MJD;value\n" + "".join(
        f"{day:.3f};{-1000 * (ns + 2):.1f}\n".replace(".", ",") for day, ns in zip(mjd, truth_ns(mjd), strict=True)
    )
    people.partner.accepts(
        "link_import", linked.pk, sent=[sent("f.csv", fibre), sent("cirt", CIRCULAR)], name="fibre", unit="ps", sign=-1
    )
    settle()
    assert series("circular-t").summary["epochs"] == 2
    query = {"series": [f"link-{series(mode).pk}" for mode in ("series", "av")], "difference": "on"}
    [trace] = json.loads(people.neighbour.get(reverse("workbench_figures"), query).content)["difference"]["data"]
    assert np.mean(trace["y"]) == pytest.approx(2, abs=0.35)
    assert people.outsider.get(reverse("workbench"), query).status_code == 404


def test_a_watch_tells_of_a_step_once(people, settle):
    lab = Laboratory.objects.create(code="SIMA")
    Membership.objects.create(user=people.partner.user, laboratory=lab)
    a, b = (Receiver.objects.create(laboratory=lab, code=code) for code in ("SA01", "SA02"))
    link = proposed(people.partner, a, b)
    for mjd in range(FIRST_MJD, FIRST_MJD + 4):
        feed(people.partner, a, {"a": spoiled(day_of(HOME, mjd).encode(), lambda at, _: -1.5 * (at > FIRST_MJD + 2.4))})
        feed(people.partner, b, {"b": day_of(HOME, mjd, code="SA02")})
        settle(here=True)
        assert len(mail.outbox) == (mjd >= FIRST_MJD + 2)
    [[_, mjd, size_ns]] = Link.objects.get().steps
    assert mjd == pytest.approx(FIRST_MJD + 2.4, abs=0.05)
    assert size_ns == pytest.approx(-1.5, abs=0.3)
    assert "may have lost its calibration" in people.partner.text("time_link", link.pk)


@pytest.mark.parametrize(("unit", "factor"), [("s", 1e-9), ("frequency", 1e-9 / 10)])
def test_the_workbench_keeps_units_straight(people, settle, unit, factor):
    phase_ns = np.random.default_rng(0).normal(0, 2, 3000)
    values = factor * (np.diff(phase_ns) if unit == "frequency" else phase_ns)
    people.outsider.accepts(
        "series_list", sent=sent("a.txt", "\n".join(f"{value:.9e}" for value in values) + "\n"), unit=unit, tau0_s=10
    )
    settle()
    query = {"series": f"series-{Computation.objects.get().pk}", "lines": "Limit: 10 1, 100 0.5", "remove": "drift"}
    firsts = [
        people.outsider.get(reverse("workbench"), query | {"stat": stat}).context["analyses"][0].points[0].value
        for stat in ("tdev", "adev")
    ]
    assert firsts == pytest.approx([2, 2e-9 * 3**0.5 / 10], rel=0.05)
    assert people.outsider.get(reverse("workbench_csv"), query | {"stat": "mtie"}).content.startswith(
        b"series,tau_s,mtie_ns"
    )


def test_two_way_files_of_both_stations_on_both_sides_give_no_sign(linked, people, settle):
    a, b = two_way(0, 5.0)
    for browser in (people.partner, people.neighbour):
        browser.accepts("link_import", linked.pk, sent=[sent(f"tw{n}", one.content) for n, one in enumerate(a + b)])
    settle()
    assert not Series.objects.filter(mode="twstft").exists()
    assert "sign is unknown" in people.partner.text("time_link", linked.pk)


def test_the_workbench_leaves_out_what_lies_before_a_change(linked, people, settle):
    people.partner.accepts("add_change", linked.pk, what=linked.a.pk, mjd=FIRST_MJD + 2, reason="New cable")
    settle()
    page = people.partner.get(reverse("workbench"), {"series": f"link-{series('av').pk}"}).content.decode()
    assert f"The values step at MJD {FIRST_MJD + 2}.0" in page
