"""From an upload to a plotted clock."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.conftest import follow

pytestmark = pytest.mark.browser


def test_brus_from_upload_to_the_command_lines_clock(open_as, reference_data, linkcal, tmp_path):
    gnss, page = reference_data / "gnss", open_as("partner")
    day, products = (
        gnss / "brus-2011" / "brus2830.11d.gz",
        [*gnss.glob("brus-2011/igs1657[012].*"), *gnss.glob("models/igs08_1719*")],
    )
    follow(page, "Tools")
    page.get_by_label("RINEX files").set_input_files(day)
    page.get_by_role("button", name="Solve").click()
    expect(page.get_by_role("progressbar", name="Progress")).to_be_visible()
    expect(page.locator("#job")).to_contain_text("for MJD 55844", timeout=90_000)
    page.get_by_role("region", name="Products").locator("input[type=file]").set_input_files(products)
    expect(page.locator("[data-figure=clock] .scatterlayer path").first).to_be_attached(timeout=90_000)
    plotted_ns = page.evaluate("document.querySelector('[data-figure=clock]').data[0].y")
    linkcal("ppp", day, "--products", *products, "--out", tmp_path / "clock.csv")
    assert plotted_ns == pytest.approx(np.loadtxt(tmp_path / "clock.csv", delimiter=",", skiprows=1)[:, 1], abs=1e-4)
