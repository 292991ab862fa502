"""The real null trip from upload to an approved report, each step as its role."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import fill, follow, settled, upload
from tests.samples import null_trip
from tests.services import wait_for
from tests.test_report import pages_of

pytestmark = pytest.mark.browser


def test_upload_review_approval_and_download(open_as, site, reference_data):
    coordinator, partner, reviewer = open_as("coordinator"), open_as("partner"), open_as("reviewer")
    text = (
        null_trip("absent").replace("Null trip", "Reviewed trip").replace('"AWAY"', '"SIMB"').replace('"HOME"', '"RH"')
    )
    follow(coordinator, "Import a campaign file")
    coordinator.set_input_files(
        "input[type=file]", {"name": "a.toml", "mimeType": "text/plain", "buffer": text.encode()}
    )
    fill(coordinator, "Import")
    trip, visits = coordinator.url, [link.get_attribute("href") for link in coordinator.locator(".timeline h2 a").all()]
    for page, visit, code in zip((coordinator, partner, coordinator), visits, ("HM01", "AW01", "HM01"), strict=True):
        page.goto(visit)
        upload(page, "TF01", sorted(reference_data.glob("cggtts/cepnt/GZTF01*")))
        upload(page, code, sorted(reference_data.glob("cggtts/cepnt/GZTF02*")))

    def submit_and_open(number):
        follow(coordinator, "Review")
        settled(coordinator)
        fill(coordinator, "Submit", Note="Ready")
        expect(coordinator.locator("h1")).to_contain_text("In review")
        follow(reviewer, "Reviews", f"Reviewed trip, revision {number}")

    follow(coordinator, "Settings")
    fill(coordinator, "Save", Cal_ID="1001-2024")
    submit_and_open(1)
    line = reviewer.locator("#line-multipath")
    line.get_by_text("Comment", exact=True).click()
    fill(line, "Add the comment", {"Comment on": "One antenna, so no multipath"})
    fill(reviewer, "Send back", Remark="See the multipath line")
    wait_for(lambda: "Subject: [Linkcal] Sent back: revision 1" in site.output, "the e-mail on the console")

    coordinator.goto(trip + "budget/")
    expect(coordinator.locator("#line-multipath")).to_contain_text("One antenna")
    follow(coordinator.locator("#line-multipath"), "Change")
    fill(coordinator, "Save", {"Standard uncertainty": "0"}, Reason="Both receivers share the antenna")
    submit_and_open(2)
    expect(reviewer.locator("#link-changes")).to_contain_text("0.306")
    fill(reviewer, "Approve")
    expect(reviewer.locator("h1")).to_contain_text("Approved")

    partner.goto(trip + "report/")
    copies = []
    for _ in range(2):
        with partner.expect_download() as download:
            follow(partner, "Download the PDF")
        copies.append(download.value.path().read_bytes())
    first_page = pages_of(copies[0])[0]
    assert copies[0] == copies[1]
    assert "DRAFT" not in first_page
    assert "AW01 (SIMB) HM01 (RH) GPS:L3P 2 0.02 0.31" in first_page
    expect(partner.locator(".report .plot .errorbar").first).to_be_attached()
    follow(partner, "Calibrations", "AW01 (SIMB)")
    expect(partner.locator("main")).to_contain_text("1001-2024")
