"""Every route, as every role. A new route fails here until it has an entry."""

import pytest
from django.urls import get_resolver, reverse

from campaigns.models import (
    AveragingOverride,
    BudgetEdit,
    Computation,
    DataFile,
    DelayRecord,
    Exclusion,
    LinkCalibration,
    Restart,
    Result,
    Series,
    Summary,
    Template,
    Token,
)
from campaigns.views.results import link_key
from campaigns.workflow import review
from processing.simulation.products import product_files
from tests.samples import MJD, day
from tests.web.conftest import sent
from tests.web.test_api import program_of
from tests.web.test_links import feed, proposed
from tests.web.test_ppp import ask, stock
from tests.web.test_tools import ask_for_each
from tests.web.test_visits import png

# The partner is a member of the visited laboratory, the neighbour of the home one; the rival coordinates other trips.
ROLES = ("outsider", "neighbour", "partner", "rival", "coordinator", "reviewer", "admin")
OK, NO, HIDDEN = "let in", 403, 404
EVERYONE = (OK,) * 7
ADMIN = (NO, NO, NO, NO, NO, NO, OK)
REVIEWERS = (NO, NO, NO, NO, NO, OK, OK)
PLANNERS = (NO, NO, NO, OK, OK, NO, OK)
SEES_LAB = (HIDDEN, HIDDEN, OK, OK, OK, OK, OK)
KEEPS_LAB = (HIDDEN, HIDDEN, OK, NO, NO, NO, OK)
STAFFS_LAB = (HIDDEN, HIDDEN, NO, NO, NO, NO, OK)
SEES_TRIP = (HIDDEN, OK, OK, HIDDEN, OK, OK, OK)
SEES_INPUTS = (HIDDEN, NO, NO, HIDDEN, OK, OK, OK)
STEERS_TRIP = (HIDDEN, NO, NO, HIDDEN, OK, NO, OK)
SEES_VISIT = (HIDDEN, HIDDEN, OK, HIDDEN, OK, OK, OK)
FEEDS_VISIT = (HIDDEN, HIDDEN, OK, HIDDEN, OK, NO, OK)
STEERS_VISIT = (HIDDEN, HIDDEN, NO, HIDDEN, OK, NO, OK)
LABS_OWN = (HIDDEN, HIDDEN, OK, HIDDEN, HIDDEN, HIDDEN, OK)
SEES_WORK = (HIDDEN, HIDDEN, OK, HIDDEN, HIDDEN, OK, OK)
STEERS_WORK = (HIDDEN, HIDDEN, OK, HIDDEN, HIDDEN, NO, OK)
SEES_LINK = (HIDDEN, OK, OK, HIDDEN, HIDDEN, OK, OK)
OPERATES_LINK = (HIDDEN, OK, OK, HIDDEN, HIDDEN, NO, OK)
PUBLIC = {"health", "login", "logout", "password_reset_confirm", "invitation", "password_reset"}
PUBLIC |= {"api:openapi-json", "api:openapi-view", "api:api-root"}
PUBLIC |= {"released_admin_address"}  # it only redirects, to a page of the admin


def routes(trip, people, settle):
    lab, receiver, visit, fixed = trip.lab.pk, trip.visited.pk, trip.away.pk, trip.fixed.pk
    user, signal = people.outsider.user.pk, "GPS:L3P"
    people.partner.accepts("sheet", visit, receiver, picture=sent("wiring.png", png()))
    settle()
    revision = review.submit(people.coordinator.user, trip.campaign, Result.objects.get().pk)
    review.approve(people.reviewer.user, revision)
    approved = revision.pk
    Template.objects.create(name="own", lines=[{"key": "a", "source": "A", "value_ns": 1}])
    BudgetEdit.objects.create(campaign=trip.campaign, key="multipath", changes={"value_ns": 1}, reason="x")
    delays = DelayRecord.objects.create(receiver=trip.visited, from_mjd=MJD).pk
    restart = Restart.objects.create(visit=trip.away, mjd=MJD + 1.5, ref_delay_ns=1).pk
    exclusion = Exclusion.objects.create(visit=trip.away, start_mjd=MJD + 1, end_mjd=MJD + 1.1, reason="x").pk
    summary = Summary.objects.create(fixed=trip.fixed, signal="GPS:PPP", mean_ns=1, sd_ns=1).pk
    AveragingOverride.objects.create(fixed=trip.fixed, signal=signal, averaging_s=960, reason="x")
    files = product_files(60700, systems=("GPS",))
    stock(people.partner, files, lab)
    solution = ask(people.partner).pk
    made, raw, orbit = ask_for_each(people.partner)
    people.partner.accepts("series_list", sent=sent("a", "1\n4\n2\n8\n5\n7\n"), unit="ns", tau0_s=1)
    uploaded = Computation.objects.first().pk
    link = proposed(people.partner, trip.visited, trip.at_home)
    people.neighbour.post(reverse("agree", args=[link.pk]), {"agree": trip.at_home.laboratory_id})
    for browser, own in ((people.partner, trip.visited), (people.neighbour, trip.at_home)):
        feed(browser, own, {"a": day(MJD + 5, 40 if own == trip.visited else -10)})
    settle()
    source, target = Series.objects.all()
    people.partner.accepts(
        "add_link_calibration", link.pk, source=source.pk, target=target.pk, start_mjd=MJD, end_mjd=MJD + 9
    )
    change = link.changes.create(mjd=MJD + 9, receiver=trip.visited, reason="x").pk
    job = DataFile.objects.get(name="fixed-1").upload.job_id
    product = DataFile.objects.in_library().first().pk
    return [
        (EVERYONE, [], "ppp_list products account api:list_visits api:list_trips api:list_receivers"),
        (EVERYONE, [], "links propose_link workbench series_list"),
        (EVERYONE, [], "cggtts_list raw_list relativity_list"),
        (SEES_WORK, [made], "cggtts cggtts_figures"),
        (SEES_WORK, [made, "cggtts.zip"], "cggtts_file"),
        (SEES_WORK, [raw], "raw raw_figures raw_csv"),
        (SEES_WORK, [orbit], "relativity relativity_figures relativity_csv"),
        (SEES_LINK, [link.pk], "time_link"),
        (OPERATES_LINK, [link.pk], "agree repeat_link link_import add_change add_link_calibration"),
        ((HIDDEN, NO, OK, HIDDEN, HIDDEN, NO, OK), [link.pk, change], "remove_change"),
        (SEES_LINK, [source.pk], "series_figures series_download"),
        (
            SEES_LINK,
            [LinkCalibration.objects.get().pk],
            "link_calibration link_calibration_figures link_calibration_pdf",
        ),
        (SEES_LINK, [f"?series=link-{source.pk}"], "workbench_figures"),
        (SEES_WORK, [f"?series=series-{uploaded}"], "workbench_csv"),
        (SEES_WORK, [uploaded], "series"),
        ((HIDDEN, HIDDEN, OK, NO, NO, OK, OK), [receiver], "receiver_data api:list_receiver_uploads"),
        (KEEPS_LAB, [receiver], "upload_running api:upload_to_receiver"),
        (SEES_WORK, [DataFile.objects.running(receiver).get().pk], "running_file"),
        (STEERS_WORK, [DataFile.objects.running(receiver).get().pk], "withdraw_running"),
        (ADMIN, [], "operations"),
        (ADMIN, [job], "repeat_job"),
        (LABS_OWN, [Token.objects.create(user=people.partner.user, name="own").pk], "revoke_token"),
        (SEES_VISIT, [job], "api:job_state"),
        (SEES_VISIT, [visit], "api:list_visit_uploads api:list_verdicts"),
        (FEEDS_VISIT, [visit], "api:upload_to_visit"),
        (SEES_TRIP, [trip.pk], "api:trip_results api:trip_report"),
        (SEES_TRIP, [approved], "api:revision_results api:revision_report"),
        (SEES_LAB, [receiver], "api:current_delays"),
        (REVIEWERS, [], "admin:index"),
        (ADMIN, [], "upload_products"),
        (KEEPS_LAB, [lab], "upload_own_products"),
        (LABS_OWN, [product], "product_file withdraw_product"),
        (SEES_WORK, [solution], "ppp ppp_figures vary_ppp adopt_position"),
        (SEES_WORK, [solution, "clock.csv"], "ppp_output"),
        (STEERS_WORK, [solution], "remove_computation repeat_computation cancel_computation"),
        (EVERYONE, [], "home laboratories password_change calibrations templates"),
        (EVERYONE, ["own"], "template"),
        (ADMIN, ["own"], "copy_template remove_template add_template_line"),
        (ADMIN, ["own", "a"], "edit_template_line remove_template_line"),
        (REVIEWERS, [], "queue"),
        (ADMIN, [], "users add_user"),
        (ADMIN, [user], "edit_user password_link"),
        (PLANNERS, [], "add_laboratory plan_trip import_trip"),
        (SEES_LAB, [lab], "laboratory"),
        (KEEPS_LAB, [lab], "edit_laboratory"),
        ((HIDDEN, HIDDEN, OK, OK, OK, NO, OK), [lab], "add_receiver"),
        (STAFFS_LAB, [lab], "add_member"),
        (STAFFS_LAB, [lab, trip.lab.memberships.get().pk], "remove_member"),
        (SEES_LAB, [receiver], "receiver receiver_figures"),
        (SEES_LAB, [receiver, delays], "rewrite"),
        (KEEPS_LAB, [receiver], "edit_receiver add_delays"),
        (KEEPS_LAB, [receiver, delays], "edit_delays remove_delays"),
        (SEES_TRIP, [trip.pk], "trip history activity cancel run_again results budget revisions"),
        (SEES_TRIP, [trip.pk], "trip_report trip_pdf trip_figures trip_json trip_links trip_delays"),
        (
            SEES_TRIP,
            [approved],
            "revision_report revision_pdf revision_figures revision_json revision_links revision_delays",
        ),
        (SEES_TRIP, [fixed], "new_delays"),
        (SEES_INPUTS, [approved], "revision revision_inputs comment"),
        (STEERS_TRIP, [approved], "withdraw"),
        (STEERS_TRIP, [trip.pk, "multipath"], "edit_line revert_line"),
        (FEEDS_VISIT, [visit, fixed], "remeasured"),
        (SEES_TRIP, [trip.pk, link_key(trip.result().links[0])], "link"),
        (SEES_TRIP, [fixed, signal], "difference difference_figures series_csv stability_csv"),
        (SEES_INPUTS, [trip.pk], "export_toml export_zip"),
        (STEERS_TRIP, [trip.pk], "trip_settings add_visit add_line open_correction"),
        (STEERS_TRIP, [fixed, signal], "remove_override"),
        (SEES_VISIT, [visit], "visit"),
        (SEES_VISIT, [visit, receiver], "sheet sheet_picture"),
        (FEEDS_VISIT, [visit], "invite temperature better_position"),
        (FEEDS_VISIT, [visit, "after"], "counter_run"),
        (STEERS_VISIT, [visit], "accept_finding"),
        (SEES_TRIP, [trip.pk, "wiring-2-0"], "trip_picture"),
        (SEES_TRIP, [approved, "wiring-2-0"], "revision_picture"),
        (SEES_VISIT, [visit, DataFile.objects.get(name="fixed-1").pk], "data_file"),
        (FEEDS_VISIT, [visit], "edit_visit measurements add_restart add_summary upload change_files use_final"),
        (FEEDS_VISIT, [visit, restart], "remove_restart"),
        (FEEDS_VISIT, [visit, summary], "edit_summary remove_summary"),
        (STEERS_VISIT, [visit], "remove_visit"),
        (STEERS_VISIT, [visit, exclusion], "remove_exclusion"),
    ]


def answer(browser, url, name=""):
    response = browser.post(url, {"files": sent("a", "a")}) if name.startswith("api:upload") else browser.get(url)
    if response.status_code == 405:
        response = browser.post(url)
    if response.status_code == 302 and response.url.startswith("/admin/login/"):
        response = browser.get(response.url)
    if response.status_code == 400 and b"approved and frozen" in response.content:
        return OK
    if response.status_code == 401 or (response.status_code == 302 and response.url.startswith(reverse("login"))):
        return "sign in"
    return OK if response.status_code in (200, 202, 302) else response.status_code


def names_of(resolver, prefix=""):
    for pattern in resolver.url_patterns:
        if hasattr(pattern, "url_patterns"):
            yield from names_of(pattern, f"{pattern.namespace}:" if pattern.namespace else prefix)
        else:
            yield f"{prefix}{pattern.name}"


def test_every_route_as_every_role(trip, people, settle):
    expected, found = {}, {}
    browsers = [getattr(people, role) for role in ("anonymous", *ROLES)]
    programs = [program_of(browser) for browser in browsers]
    for outcomes, arguments, names in routes(trip, people, settle):
        for name in names.split():
            query = arguments[0] if arguments and str(arguments[0]).startswith("?") else ""
            url = reverse(name, args=[] if query else arguments) + query
            expected[name] = ("sign in", *outcomes)
            found[name] = tuple(
                answer(client, url, name) for client in (programs if name.startswith("api:") else browsers)
            )
    assert found == expected
    # The admin's routes come from its models, which test_admin.py walks.
    names = {name for name in names_of(get_resolver()) if not name.startswith("admin:")} | {"admin:index"}
    assert names == set(expected) | PUBLIC


@pytest.mark.database
def test_lists_show_only_ones_own(trip, people):
    assert "Test trip" not in people.outsider.text("home") + people.rival.text("home")
    assert "HOME" not in people.partner.text("laboratories")
    assert trip.visits[0].get_absolute_url() not in people.partner.text("trip", trip.pk)


def test_a_partner_cannot_move_the_visits_dates(trip, people):
    people.partner.accepts("edit_visit", trip.away.pk, end_mjd=MJD + 1.5)
    trip.away.refresh_from_db()
    assert trip.away.end_mjd == MJD + 2
