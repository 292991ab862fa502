"""From an empty register to a calibrated link, in Chromium, against `linkcal serve` and its Celery worker."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import fill, follow, settled, upload
from tests.samples import zipped

pytestmark = pytest.mark.browser


def register(page, labs):
    for lab, receivers in labs.items():
        for number, code in enumerate(receivers):
            follow(page, "Laboratories", lab if number else "Register a laboratory")
            if not number:
                fill(page, "Save", Acronym=lab)
            follow(page, "Register a receiver")
            fill(page, "Save", Code=code)


def plan(page, name, travelling, stops):
    follow(page, "Trips", "Plan a trip")
    page.get_by_label("Travelling receiver").select_option(label=travelling)
    page.get_by_label("counter travels").check()
    page.get_by_role("button", name="Add a row").click()
    for row, (lab, start, end) in zip(page.locator("#itinerary li").all(), stops, strict=False):
        row.get_by_label("Laboratory").select_option(label=lab)
        row.get_by_label("From").fill(str(start))
        row.get_by_label("Up to").fill(str(end))
    fill(page, "Create the trip", Name=name)
    expect(page.locator(".timeline li")).to_have_count(len(stops))
    return page.url, [link.get_attribute("href") for link in page.locator(".timeline h2 a").all()]


def results(page, trip):
    page.goto(trip + "results/")
    settled(page)
    return json.loads(page.request.get(trip + "results.json").text())


def test_the_whole_journey_on_simulated_files(open_as, simulated, tmp_path):
    folder = simulated.write(tmp_path).parent
    coordinator, partner = open_as("coordinator"), open_as()
    register(coordinator, {"JA": ["TRAV", "SA01"], "JB": ["SB01"]})
    follow(coordinator, "JB", "Add a member")
    fill(coordinator, "Add", {"Username": "member-jb", "E-mail": "member@example.org"})
    partner.goto(re.search(r"http\S+", coordinator.get_by_role("status").inner_text())[0])
    fill(partner, "Set password", dict.fromkeys(["New password", "New password confirmation"], "a long pass phrase"))
    stops = [("JA", "2025-01-25", "2025-01-27"), ("JB", 60711, 60713), ("JA", 60733, 60735)]
    trip, visits = plan(coordinator, "Journey", "TRAV (JA)", stops)

    for visit, name, delta_t0 in ((visits[0], "1-SIMA", 23.41), (visits[2], "4-SIMA", 23.38)):
        coordinator.goto(visit)
        for code in ("TRAV", "SA01"):
            upload(coordinator, code, sorted((folder / name / code).glob("GZ*")))
        follow(coordinator, "Enter measurements")
        fill(coordinator, "Save", {"δt₀ / ns": delta_t0})

    assert partner.goto(visits[0]).status == 404
    partner.goto(visits[1])
    partner.evaluate("window.notReloaded = true")
    members = {path.name: path.read_bytes() for path in (folder / "2-SIMB").glob("*/GZ*")} | {"notes.txt": ""}
    transfer = partner.evaluate_handle(
        "data => { const t = new DataTransfer(); t.items.add(new File([new Uint8Array(data)], 'all.zip')); return t }",
        list(zipped(members)),
    )
    partner.get_by_role("region", name="Several").locator("form").dispatch_event("drop", {"dataTransfer": transfer})
    expect(partner.locator("#live")).to_contain_text("The file is empty")
    assert partner.evaluate("window.notReloaded")
    partner.get_by_role("button", name="Confirm the receivers").click()
    expect(partner.get_by_role("region", name="SB01")).to_contain_text("2 of 2 days")
    expect(partner.get_by_role("link", name="TRAV − SB01")).to_be_visible()
    follow(partner, "Enter measurements")
    fill(partner, "Save", {"δt₀ / ns": "57,86"})
    [link] = results(partner, trip)["links"]
    assert link["c_ns"] == pytest.approx(simulated.scenario.true_c_ns("SB01", "SA01", "GPS:L3P"), abs=0.2)

    coordinator.goto(visits[1])
    follow(coordinator, "TRAV − SB01")
    expect(coordinator.locator(".plot .errorbar").first).to_be_attached()
    box = coordinator.locator("[data-figure=series] .nsewdrag").bounding_box()
    coordinator.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 50)
    coordinator.mouse.down()
    coordinator.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 55, steps=5)
    coordinator.mouse.up()
    expect(coordinator.locator("#exclusion").get_by_label("From")).to_have_value(re.compile(r"60711\.[78]"))
    fill(coordinator.locator("#exclusion"), "Exclude", Reason="Snow on the antenna")
    expect(coordinator.locator("#removed")).to_contain_text("excluded")
    expect(coordinator.locator("[data-figure=series] .legend")).to_contain_text("excluded")
    fill(coordinator.locator("#override"), "Override", {"Averaging time": 3900}, Reason="More blocks")
    expect(coordinator.locator("#averaging")).to_have_text("1.1 h")
    assert results(coordinator, trip)["links"][0]["c_ns"] != link["c_ns"]
    follow(coordinator, "SB01 − SA01")
    expect(coordinator.locator(".equation")).to_have_text("UTC(JB) − UTC(JA) = SB01 − SA01 − C")


def test_real_files_give_their_known_answers(open_as, reference_data):
    page, cggtts = open_as("coordinator"), reference_data / "cggtts"
    register(page, {"HOME": ["TF01", "HM01"], "AWAY": ["AW01"]})

    def run(name, edges, travelling, fixed, uploads):
        trip, visits = plan(
            page, name, "TF01 (HOME)", list(zip(("HOME", "AWAY", "HOME"), edges, edges[1:], strict=False))
        )
        for visit, code in list(zip(visits, ("HM01", "AW01", "HM01"), strict=True))[:uploads]:
            page.goto(visit)
            upload(page, "TF01", sorted(cggtts.glob(travelling)))
            upload(page, code, sorted(cggtts.glob(fixed)))
        return results(page, trip)

    [link] = run("Null trip", [60302, 60302.667, 60303.333, 60304], "cepnt/GZTF01*", "cepnt/GZTF02*", 3)["links"]
    assert link["c_ns"] == pytest.approx(0.018, abs=0.001)
    assert link["u_a_ns"] == pytest.approx(0.115, abs=0.001)
    expect(page.locator("#links tbody")).to_contain_text(re.compile(r"AW01 − HM01\s+GPS:L3P\s+0\.02\s+0\.43\s*0\.12"))
    for name, mjd, a, b, expected in (
        ("cepnt", 60302, "cepnt/GZTF01*", "cepnt/GZTF02*", "1427in common view; their epochs average -7.4765 ns"),
        ("nmia", 57490, "nmia/javad/*", "nmia/trimble/*", "1283in common view; their epochs average -2447.0847 ns"),
    ):
        run(name, range(mjd, mjd + 8, 2), a, b, 1)
        follow(page, "TF01 − HM01")
        expect(page.locator("#live")).to_contain_text(expected)


def test_every_page_fits_a_phone(open_as):
    page = open_as("admin", viewport={"width": 360, "height": 700})
    queue, kinds = ["/"], set()
    while queue:
        path = queue.pop(0)
        kind = re.sub(r"/(\d+|[0-9a-f]{10}|\w+:\w+)(?=/)", "/*", path.partition("?")[0])
        if kind in kinds or not kind.endswith("/") or kind.startswith("/admin/") or kind.endswith("/files/*/"):
            continue
        kinds.add(kind)
        assert page.goto(path).status == 200, path
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
        queue += page.eval_on_selector_all("a[href^='/']", "links => links.map(link => link.getAttribute('href'))")
    assert len(kinds) > 20
