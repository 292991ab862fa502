import io
import json
import zipfile

import pytest
from django.urls import reverse

import processing
from campaigns.models import Campaign, Computation, DataFile, Job, Receiver
from campaigns.workflow import importing, review
from processing.formats.rinex.observation_writer import write_observations
from processing.physics.frames import local_axes
from processing.simulation.observations import marker_m
from processing.simulation.products import ANTEX_NAME, antex_file, product_files
from processing.simulation.trip import simulate_trip, with_rinex
from tests.calibration.test_ppp_links import scenario
from tests.ppp.simulated import MJD, RECEIVER, SITE, observed
from tests.samples import zipped
from tests.web.conftest import sent


def stock(browser, files, *lab):
    url = reverse("upload_own_products" if lab else "upload_products", args=lab)
    response = browser.post(
        url, {"files": [sent(*item) for item in files.items()]}, headers={"accept": "application/json"}
    )
    assert response.status_code == 202


def rapid(files):
    return {
        name.replace("OPSFIN", "OPSRAP"): content.replace(b"SIMULATED DATA", b"RAPID, NOT REAL")
        for name, content in files.items()
    }


@pytest.fixture
def products():
    return product_files(MJD) | {ANTEX_NAME: antex_file()}


def ask(browser, files=None, **fields):
    files = files or {"day.rnx": write_observations(observed(interval_s=300))}
    browser.accepts("ppp_list", sent=[sent(*item) for item in files.items()], **fields)
    return Computation.objects.first()


def fetched(browser, name, *arguments, **query):
    return browser.get(reverse(name, args=arguments), query).content.decode()


@pytest.mark.database
def test_a_job_waits_for_products_and_starts_when_they_arrive(plan, people, settle, products, linkcal, tmp_path):
    row = ask(people.partner)
    settle()
    assert Job.objects.get(kind="solve").state == "waiting"
    assert f"for MJD {MJD}" in people.partner.text("ppp", row.pk)
    stock(people.neighbour, products, plan.at_home.laboratory_id)
    settle()
    assert Job.objects.get(kind="solve").state == "waiting"  # another laboratory's own
    stock(people.admin, products)
    settle()
    assert Job.objects.get(kind="solve").state == "done"
    assert f"MJD {MJD}: final" in people.outsider.text("products")
    for name, content in (products | {"day.rnx": write_observations(observed(interval_s=300)).encode()}).items():
        (tmp_path / name).write_bytes(content)
    linkcal("ppp", tmp_path / "day.rnx", "--products", tmp_path, "--out", tmp_path / "out.csv")
    assert fetched(people.partner, "ppp_output", row.pk, "clock.csv") == (tmp_path / "out.csv").read_bytes().decode()
    assert set(json.loads(fetched(people.partner, "ppp_figures", row.pk))) >= {
        "clock",
        "zenith",
        "phase",
        "sky",
        "tdev",
        "mdev",
    }


def test_rapid_products_are_marked_and_a_rerun_is_offered(plan, people, settle, products):
    stock(people.partner, rapid(products), plan.lab.pk)
    row = ask(people.partner)
    settle()
    assert "Rapid products" in (page := people.partner.text("ppp", row.pk))
    assert "Run again" not in page
    stock(people.admin, products)
    settle()
    assert "Final products have come" in people.partner.text("ppp", row.pk)
    people.partner.post(reverse("repeat_computation", args=[row.pk]))
    settle()
    assert "Rapid products" not in people.partner.text("ppp", row.pk)


def test_the_position_is_adopted_as_marker_and_phase_centre(plan, people, settle, products):
    row = ask(people.partner, products | {"day.rnx": write_observations(observed(interval_s=300))})
    settle()
    assert people.partner.send("adopt_position", row.pk, receiver=plan.at_home.pk).status_code == 200
    people.partner.accepts("adopt_position", row.pk, receiver=plan.visited.pk)
    receiver, true_m = Receiver.objects.get(pk=plan.visited.pk), marker_m(SITE, RECEIVER)
    assert receiver.marker_m == pytest.approx(true_m, abs=0.01)
    assert local_axes(true_m)[2] @ (receiver.phase_centre_m - true_m) == pytest.approx(0.2436, abs=0.01)


def test_solutions_are_laid_over_each_other(plan, people, settle, products):
    stock(people.admin, products)
    own = ask(people.partner)
    settle()
    people.partner.accepts("vary_ppp", own.pk, mode="kinematic")
    kinematic = Computation.objects.first()
    clock = fetched(people.partner, "ppp_output", own.pk, "clock.clk").replace("Linkcal 0", "CSRS-PPP ")
    records = "".join(f" SA01 25:025:{300 * n:05d} 2266.0  124.0    1.0\n" for n in range(288))
    zenith = f"%=TRO 0.01\n+TROP/SOLUTION\n*SITE ____EPOCH___ TRODRY TROWET STDDEV\n{records}-TROP/SOLUTION\n"
    imported = ask(people.partner, {"result.zip": zipped({"a.clk": clock, "a.tro": zenith, "a.sum": "text"})})
    settle()
    apart = people.partner.get(imported.get_absolute_url(), {"other": own.pk}).context["apart"]
    assert list(apart["clock_ns"]) == pytest.approx([0, 0], abs=0.9)
    assert list(apart["position_mm"]) == pytest.approx([0, 0, 0], abs=0.9)
    assert abs(apart["zenith_mm"][0]) < 50
    assert "CSRS-PPP" in people.partner.text("ppp", imported.pk)
    figures = json.loads(fetched(people.partner, "ppp_figures", kinematic.pk, other=own.pk))
    assert set(figures) >= {"clock-difference", "zenith-difference", "position-difference", "position"}


@pytest.mark.database
def test_a_file_of_another_kind_is_named(plan, people, settle):
    row = ask(people.partner, {"notes.pdf": b"%PDF-1.4"})
    stock(people.admin, {"day.rnx": write_observations(observed(interval_s=300))})
    settle()
    assert "notes.pdf: Its content is PDF" in people.partner.text("ppp", row.pk)
    assert "not a product" in DataFile.objects.get().error


def test_a_trip_waits_solves_once_and_is_the_same_offline(people, settle, tmp_path):
    trip = with_rinex(simulate_trip(scenario()))
    trip.write(tmp_path)
    products = {path[9:]: content for path, content in trip.files.items() if path.startswith("products/")}
    data = {p: c for p, c in trip.files.items() if p[9:] not in products} | {
        "campaign.toml": (tmp_path / "campaign.toml").read_bytes()
    }
    campaign, _ = importing.import_campaign(people.coordinator.user, [("trip.zip", zipped(data))])
    settle()

    def now():
        return Campaign.objects.get(pk=campaign.pk)

    assert "6 jobs waiting for products" in people.coordinator.text("trip", campaign.pk)
    assert "waits for products" in review.obstacles(now())[0]
    stock(people.admin, rapid(products))
    settle()
    assert review.obstacles(now()) == []
    assert len(now().result.outcome.ppp_links()) == 1
    assert "rapid on MJD" in people.coordinator.text("trip_report", campaign.pk)

    solved, away = Job.objects.filter(kind="solve", state="done"), campaign.visits.get(number=2)
    people.coordinator.accepts("measurements", away.pk, ref_delay_ns=58.86)
    stock(people.admin, {name: content for name, content in products.items() if "2025035" in name})
    settle()
    assert solved.count() == 6
    assert "Final products have come" in people.coordinator.text("visit", away.pk)
    people.coordinator.post(reverse("use_final", args=[away.pk]))
    settle()
    assert solved.count() == 8
    assert Computation.objects.count() == 6
    [link] = now().result.outcome.ppp_links()
    assert link.c_ns == pytest.approx(trip.scenario.true_c_ns("SB01", "SA01", "GPS:L3P") - 1, abs=0.3)
    zipfile.ZipFile(io.BytesIO(people.coordinator.get(reverse("export_zip", args=[campaign.pk])).content)).extractall(
        tmp_path / "out"
    )
    assert processing.calibrate(tmp_path / "out" / "campaign.toml").ppp_links() == [link]
