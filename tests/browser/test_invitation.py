"""A laboratory that has never done this, from the invitation to the verdict."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip
from tests.browser.conftest import fill, follow, upload
from tests.browser.test_journey import plan, register
from tests.services import wait_for

pytestmark = pytest.mark.browser


def test_from_the_invitation_to_ready_to_ship(open_as, site, tmp_path):
    example = three_laboratories(days=4)
    simulate_trip(replace(example, stays=(replace(example.stays[1], position_error_m=(0, 0, 1.5)),))).write(tmp_path)
    coordinator, guest = open_as("coordinator"), open_as()
    register(coordinator, {"IA": ["TRAV"], "IB": ["SB01"]})
    _, visits = plan(
        coordinator, "Invited", "TRAV (IA)", [("IA", 60700, 60704), ("IB", 60713, 60717), ("IA", 60739, 60743)]
    )
    coordinator.goto(visits[1])
    follow(coordinator, "Invite a contact")
    fill(coordinator, "Send", {"E-mail": "contact@example.org"})
    link = wait_for(lambda: re.search(r"http\S+/invitations/\S+/", site.output), "the e-mail")[0]

    guest.goto(link)
    fill(
        guest,
        "Join IB",
        {"Username": "contact-ib", "Password": "a long pass phrase", "Password confirmation": "a long pass phrase"},
    )
    expect(guest.locator("#checklist")).to_contain_text("7 steps to do")
    for when in ("before", "after"):
        follow(guest, f"Measure δt₀ {when}")
        guest.get_by_label("Unit").select_option("ns")
        fill(guest, "Evaluate", Readings="57.85\n57.86\n57.87")
    for code in ("TRAV", "SB01"):
        upload(guest, code, sorted(tmp_path.glob(f"*/{code}/GZ*")))
    expect(guest.locator(".finding")).to_contain_text(re.compile(r"\+1\.[45]\d m up"), timeout=90_000)
    expect(guest.locator("#visit-head")).to_contain_text("Not ready to ship")
    follow(guest, "Correct the tracks")
    fill(guest, "Save")
    for code in ("TRAV", "SB01"):
        follow(guest, f"Fill in the sheet of {code}")
        expect(guest.get_by_label("Maker and model")).to_have_value(f"Simulated receiver {code}")
        fill(guest, "Save")
    expect(guest.locator("#visit-head h2")).to_contain_text("Ready to ship")
    expect(guest.locator("#checklist")).to_contain_text("all done")
    assert open_as().goto(link).status == 409
