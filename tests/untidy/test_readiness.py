"""A visit is ready to ship when nothing more is needed from its laboratory. The data are simulated."""

import re

import pytest

import processing
from tests.untidy.receivers import ALWAYS, Receiver
from tests.untidy.signals import GAL_L3E, GPS_L3P
from tests.untidy.sky import Lab
from tests.untidy.standard import AWAY, HOME, STARTS_MJD, TRUE_LINK_NS, open_keys, standard, told
from tests.untidy.trips import Visit
from tests.untidy.writer import write_cggtts


def ready(result):
    return [verdict.ready for verdict in result.readiness]


def without_delta_t0(trip):
    for visit in trip.visits:
        del visit.keys["ref_delay_ns"]


def test_a_clean_trip_is_ready(trip):
    assert ready(trip.calibrate()) == [True] * 3


@pytest.mark.parametrize(
    ("refs_ns", "expected"),
    [
        ((15.0, 48.0, 15.0), [True, True, True]),
        ((15.0, 15.0, 15.0), [True, False, True]),
        ((15.0, 48.0, 48.0), [True, True, False]),
        ((0.0, 0.0, 0.0), [False, False, False]),
    ],
)
def test_a_ref_dly_counts_only_if_it_is_the_laboratorys_own(trip, refs_ns, expected):
    without_delta_t0(trip)
    for start_mjd, ref_ns in zip(STARTS_MJD, refs_ns, strict=True):
        trip.travelling.set_delays(start_mjd, ["header"], ref_ns=ref_ns)
    result = trip.calibrate()
    assert ["no-delta-t0" not in open_keys(result, number) for number in (1, 2, 3)] == expected
    assert ready(result) == expected


def test_a_ref_dly_that_was_entered_a_day_late_is_found(tmp_path):
    trip = standard(tmp_path, days=2)
    del trip.visits[1].keys["ref_delay_ns"]
    trip.travelling.set_delays(STARTS_MJD[1] + 1, ["header"], ref_ns=48.0)
    assert "no-delta-t0" in open_keys(trip.calibrate(), 2)


def test_files_without_ref_need_a_measurement_or_a_waiver(trip):
    without_delta_t0(trip)
    trip.travelling.change(ALWAYS, style="TOT")
    trip.visits[1].keys["accepted"] = [{"key": "no-delta-t0", "reason": "The receiver's own pulse cable is used"}]
    assert ready(trip.calibrate()) == [False, True, False]


def test_a_missing_delta_t0_holds_up_only_the_links_that_need_it(trip):
    trip.travelling.change(ALWAYS, style="TOT")
    third = Receiver("CC01", trip.visited.first_setup)
    trip.visits.insert(2, Visit(Lab("CC", 40.4, -3.7, clock_ns=3.0), STARTS_MJD[1] + 2, [third], days=1))
    result = trip.calibrate()
    assert [(link.receiver, link.reference) for link in result.links] == [("BB01", "AA01")]
    assert len(result.differences) == 4
    assert ready(result) == [True, True, False, True]


@pytest.mark.parametrize(
    ("visit", "offset_ns", "key"),
    [(2, -2e6, "ambiguity:BB01"), (2, 1000.0, "offset:BB01"), (1, 4000.0, "offset:AA01"), (3, 1e6, "ambiguity:AA01")],
)
def test_a_difference_that_no_cable_explains_stops_its_own_visit(trip, visit, offset_ns, key):
    start_mjd = STARTS_MJD[visit - 1]
    trip.travelling.errors.append(lambda mjd, prn, code: offset_ns * ((mjd >= start_mjd) & (mjd < start_mjd + 2)))
    result = trip.calibrate()
    assert key in open_keys(result, visit)
    assert visit == 2 or ready(result)[1]
    assert bool(result.delays) == key.startswith("offset")


@pytest.mark.parametrize(
    ("sheet", "keys"),
    [
        ({"receiver": "BB01", "cab_ns": 165.0, "ref_ns": 72.1, "serial_number": "S/N 700300"}, []),
        ({"receiver": "TR00", "ref_ns": 48.0, "phase_centre_m": list(AWAY.position_m((0, 0, 0)))}, []),
        ({"receiver": "BB01", "cab_ns": 168.0}, ["sheet-cab:BB01"]),
        ({"receiver": "BB01", "ref_ns": 70.0}, ["sheet-ref:BB01"]),
        ({"receiver": "TR00", "ref_ns": 15.0}, ["sheet-ref:TR00"]),
        ({"receiver": "TR00", "phase_centre_m": list(AWAY.position_m((0, 0, 1)))}, ["sheet-position:TR00"]),
        ({"receiver": "BB01", "serial_number": "700301"}, ["sheet-serial:BB01"]),
    ],
)
def test_a_sheet_must_agree_with_what_the_results_rest_on(trip, sheet, keys):
    trip.visits[1].keys["sheet"] = [sheet]
    result = trip.calibrate()
    assert open_keys(result, 2) == keys
    assert ready(result)[1] == (not keys)


@pytest.mark.parametrize("place", ["header", "register"])
def test_another_cable_of_the_travelling_receiver_is_a_finding_unless_it_is_clerical(trip, place):
    trip.travelling.change(ALWAYS, register=trip.travelling.first_setup.header)
    trip.travelling.shift(STARTS_MJD[1], [place], cab_ns=30.0)
    trip.travelling.shift(STARTS_MJD[2], [place], cab_ns=-30.0)
    assert "travelling-delays:TR00" in open_keys(trip.calibrate(), 2)
    assert "an INT + CAB that is +30.00 ns" in told(trip.link())
    trip.trip.register_keys["TR00"] = {"header_change": "clerical"}
    assert "travelling-delays:TR00" not in open_keys(trip.calibrate(), 2)


def test_one_receiver_with_two_ref_delays_is_found(tmp_path):
    trip = standard(tmp_path, signals=(GPS_L3P, GAL_L3E))
    path = trip.campaign_file
    for file in (path.parent / "visit1" / "AA01").glob("E*"):
        file.write_text(re.sub(r"REF DLY = +31.0", "REF DLY =   27.0", file.read_text()))
    assert "two-refs:AA01" in open_keys(processing.calibrate(path), 1)


@pytest.mark.parametrize(("delta_t0_ns", "keys"), [(-48.0, ["delta-t0-sign"]), (58.0, [])])
def test_a_delta_t0_that_contradicts_the_ref_dly_entered_here_is_told(trip, delta_t0_ns, keys):
    trip.travelling.set_delays(STARTS_MJD[1], ["header"], ref_ns=48.0)
    trip.visits[1].keys["ref_delay_ns"] = delta_t0_ns
    result = trip.calibrate()
    assert open_keys(result, 2) == keys
    assert "that was entered in TR00 here is 48 ns" in told(result)


def test_two_visits_to_one_laboratory_are_compared_and_each_holds_from_its_own_date(trip):
    again_mjd = STARTS_MJD[1] + 3
    trip.visits.insert(2, Visit(AWAY, again_mjd, [trip.visited], days=1, keys={"ref_delay_ns": 48.0}))
    assert ready(trip.calibrate()) == [True] * 4
    trip.visited.shift(again_mjd, ["true"], cab_ns=8.0)
    assert open_keys(trip.calibrate(), 3) == ["revisit:BB01"]
    days_mjd = [STARTS_MJD[1], again_mjd]
    a = write_cggtts(trip.folder / "a", trip.visited, AWAY, days_mjd)
    link = trip.link(a=a, b=write_cggtts(trip.folder / "b", trip.home, HOME, days_mjd))
    means_ns = [link.value_ns[link.stretch_index == index].mean() for index in (0, 1)]
    assert means_ns == pytest.approx([TRUE_LINK_NS] * 2, abs=0.3)
    assert "from that of visit 2" in told(link)
