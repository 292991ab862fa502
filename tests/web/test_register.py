import re

import pytest
from django.core.management import call_command
from django.urls import reverse

from campaigns.models import Campaign, Laboratory, Receiver
from tests.web.conftest import Browser


@pytest.mark.database
def test_a_laboratory_with_a_receiver_and_its_delay_history(people):
    people.coordinator.accepts("add_laboratory", code="GUM", name="Główny Urząd Miar")
    assert b"registered already" in people.coordinator.send("add_laboratory", code="gum").content
    lab = Laboratory.objects.get()
    header = "X = +3653847.13 m Y = +1402629.20 m Z = +5019465.00 m"
    assert b"surface" in people.coordinator.send("add_receiver", lab.pk, code="PL_3", marker_m="52.2 21.0 120").content
    people.coordinator.accepts("add_receiver", lab.pk, code="PL_3", cable="50 m", phase_centre_m=header)
    receiver = Receiver.objects.get()
    assert receiver.phase_centre_m == [3653847.13, 1402629.2, 5019465.0]
    people.coordinator.accepts(
        "add_delays", receiver.pk, from_mjd="2020-01-01", p1="30,1", other="4 ns (BDS B1)", cab_ns=200
    )
    people.coordinator.accepts("add_delays", receiver.pk, from_mjd=60000, p1=31.5, cal_id="1001-2023")
    people.coordinator.accepts("edit_delays", receiver.pk, receiver.delays.first().pk, ref_ns=7)
    assert [(r.from_mjd, r.int_ns, r.ref_ns) for r in receiver.delays.all()] == [
        (58849, {"GPS:L1P": 30.1, "BDS:B1i": 4}, 7), (60000, {"GPS:L1P": 31.5}, None)
    ]  # fmt: skip
    assert "1001-2023" in people.coordinator.text("receiver", receiver.pk)


def test_a_new_member_sets_a_password_through_a_link_that_works_once(plan, people):
    data = {"username": "newcomer", "email": "new@example.org"}
    page = people.admin.post(reverse("add_member", args=[plan.lab.pk]), data, follow=True).content.decode()
    link = re.search(r"/account/password/\w+/[\w-]+/", page)[0]
    newcomer = Browser()
    newcomer.post(newcomer.get(link).url, dict.fromkeys(["new_password1", "new_password2"], "a long pass phrase"))
    assert "AW01" in newcomer.text("visit", plan.away.pk)
    assert b"no longer works" in Browser().get(link, follow=True).content
    people.admin.accepts("remove_member", plan.lab.pk, plan.lab.memberships.last().pk, reason="Left")
    assert newcomer.get(plan.away.get_absolute_url()).status_code == 404


def test_adding_an_existing_user_gives_no_link_to_their_account(people):
    people.coordinator.accepts("add_laboratory", code="NEW")
    url = reverse("add_member", args=[Laboratory.objects.get().pk])
    page = people.coordinator.post(url, {"username": "admin"}, follow=True).content.decode()
    assert "admin@example.org" in page
    assert "set a password" not in page


def test_a_change_of_the_register_recomputes_its_trips(trip, people, settle):
    people.partner.accepts("edit_receiver", trip.visited.pk, code="AW02")
    campaign = Campaign.objects.get()
    assert not campaign.result.is_current_for(campaign)
    settle()
    assert trip.result().links[0].receiver == "AW02"
    assert trip.result().links[0].c_ns == pytest.approx(5)


@pytest.mark.database
def test_migrations_match_the_models(capsys):
    call_command("makemigrations", "--check", "--dry-run")
    assert "No changes" in capsys.readouterr().out
