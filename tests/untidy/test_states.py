"""A calibration follows the changes that are known, and lapses with any other. The data are simulated."""

import numpy as np
import pytest

import processing
from processing.calibration.difference.state import ReceiverState, other_equipment
from processing.formats.campaign.schema import RegisteredReceiver
from processing.time_links.calibrations import calibrated
from processing.time_links.double_difference import calibrate_from_link, calibration_of
from processing.time_links.link import State, link_of
from tests.untidy.receivers import ALWAYS
from tests.untidy.signals import GAL_L3E, GAL_L3E_ON_E5B, GPS_L1C, GPS_L3P, GPS_L3P_ON_C1, ionosphere_ratio
from tests.untidy.standard import AFTER_MJD, LATER_MJD, STARTS_MJD, TRUE_LINK_NS, open_keys, standard, told

RIGHT = pytest.approx(TRUE_LINK_NS, abs=0.3)


def assert_right(link):
    assert link.is_calibrated.all(), link.warnings
    assert link.mean_ns == RIGHT


def assert_lapsed(link, cause):
    assert not link.is_calibrated.any()
    assert cause in told(link)


def with_register(receiver):
    receiver.change(ALWAYS, register=receiver.first_setup.header)


def test_an_unchanged_state_gives_the_true_link_without_a_warning(trip):
    link = trip.link()
    assert_right(link)
    assert link.warnings == ()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"serial_number": "700999"}, "not those of BB01"),
        ({"signals": (GPS_L3P_ON_C1,)}, "codes GPS C1 and GPS P2 in place of GPS P1 and GPS P2"),
        ({"coordinate_error_m": (0, 0, 0.8)}, "coordinates of BB01 have changed"),
    ],
)
def test_another_state_lets_the_link_lapse_and_rewrite_refuse(trip, linkcal, change, cause):
    trip.visited.change(AFTER_MJD, **change)
    assert_lapsed(trip.link(), cause)
    run = trip.rewrite(linkcal, trip.visited)
    assert run.status == 2
    assert cause in run.err


def test_swapped_ends_are_not_calibrated(trip):
    assert_lapsed(trip.link(a=trip.later_files(trip.home), b=trip.later_files(trip.visited)), "not those of BB01")


@pytest.mark.parametrize(
    ("before", "after", "is_other"),
    [
        ("PolaRx5TR (5.5.0)  SN3222961", "PolaRx5TR (5.6.0) SN 3222961 sbf2cggtts-1.5.0", False),
        ("GTR51 2204005 1.12.0", "GTR-51 2204005 1.13.2", False),
        ("PolaRx5TR", "SEPT POLARX5TR 3069021 Linkcal 0.2.0", False),
        ("GTR51 2204005 1.12.0", "GTR51 2204006 1.12.0", True),
        ("PolaRx4TR (2.9.6)", "PolaRx5TR (2.9.6)", True),
    ],
)
def test_new_firmware_is_no_other_receiver(before, after, is_other):
    assert bool(other_equipment(ReceiverState(receiver=before), ReceiverState(receiver=after))) == is_other


@pytest.mark.parametrize("step", [{"cab_ns": 17.0}, {"ref_ns": -8.0}])
@pytest.mark.parametrize("style", ["INT", "SYS"])
def test_rewrite_keeps_a_later_change_of_cable(trip, linkcal, step, style):
    trip.visited.change(ALWAYS, style=style)
    trip.visited.shift(AFTER_MJD, ["true", "header"], **step)
    run = trip.rewrite(linkcal, trip.visited)
    if style == "SYS" and "cab_ns" in step:  # SYS does not say which of its parts has changed
        assert "neither the old nor the new delays" in run.err
        return
    assert processing.link(run.folder, trip.later_files(trip.home), "cv").mean_ns == RIGHT
    assert_right(trip.link(a=run.folder))
    assert_right(trip.link())


def test_rewrite_keeps_the_earlier_ref_of_the_visits_own_files(tmp_path, linkcal):
    trip = standard(tmp_path, days=2)
    trip.visited.shift(STARTS_MJD[1] + 1, ["true", "header"], ref_ns=9.0)
    run = trip.rewrite(linkcal, trip.visited, tmp_path / "trip" / "visit2" / "BB01")
    headers = [processing.read_cggtts(path).tracks.headers[0] for path in sorted(run.folder.iterdir())]
    assert [header.delays.ref("GPS:L3P") for header in headers] == [72.0, 81.0]
    assert headers[0].delays.stated_ns == headers[1].delays.stated_ns


def test_rewriting_twice_changes_nothing(trip, linkcal, tmp_path):
    once = trip.rewrite(linkcal, trip.visited).folder.rename(tmp_path / "once")
    assert "GPS:L3P +0.00" in trip.rewrite(linkcal, trip.visited, once).out


@pytest.mark.parametrize("later_step_ns", [0.0, 11.0])
def test_a_remeasured_delay_that_enters_the_header_is_no_physical_change(trip, later_step_ns):
    trip.visited.shift(ALWAYS, ["true"], cab_ns=4.0)
    trip.visits[1].receiver_keys = {"BB01": {"cab_delay_ns": 169.0}}
    trip.visited.shift(AFTER_MJD, ["header"], cab_ns=4.0)
    trip.visited.shift(AFTER_MJD, ["true", "header"], cab_ns=later_step_ns)
    assert_right(trip.link())


def test_a_change_in_the_register_alone_lets_a_code_link_lapse(trip):
    with_register(trip.home)
    trip.home.shift(AFTER_MJD, ["true", "register"], cab_ns=14.0)
    assert_lapsed(trip.link(), "changed by +14.0 ns in the register, and by +0.0 ns in its header")
    trip.home.shift(AFTER_MJD, ["header"], cab_ns=14.0)
    assert_right(trip.link())


def test_a_register_entry_keeps_the_parts_that_it_leaves_out():
    whole = {"from_mjd": 60000, "int_ns": {"GPS:L1C": 30.0}, "cab_ns": 100.0, "ref_ns": 10.0}
    delays = [whole, {"from_mjd": 60100, "cab_ns": 120.0}, {"from_mjd": 60200, "ref_ns": 15.0}]
    assert RegisteredReceiver(code="A", delays=delays).delays_at(60300, "GPS:L1C").total("GPS:L1C") == 135


@pytest.mark.parametrize(("usual", "other"), [(GPS_L3P, GPS_L3P_ON_C1), (GAL_L3E, GAL_L3E_ON_E5B)])
@pytest.mark.parametrize(("who", "visit"), [("travelling", 2), ("home", 3)])
def test_a_change_of_code_within_a_trip_makes_the_link_void(tmp_path, usual, other, who, visit):
    trip = standard(tmp_path, signals=(usual,))
    receiver = getattr(trip, who)
    receiver.change(STARTS_MJD[visit - 1], signals=(other,))
    receiver.change(STARTS_MJD[visit - 1] + 2, signals=(usual,))
    result = trip.calibrate()
    assert f"code-change:{receiver.code}" in open_keys(result, visit)
    assert result.delays == ()
    assert_lapsed(trip.link(), f"code-change:{receiver.code}")


def test_another_travelling_receiver_makes_the_link_void_until_that_is_accepted(trip):
    trip.travelling.change(STARTS_MJD[1], serial_number="700101")
    trip.travelling.change(STARTS_MJD[2], serial_number="700100")
    assert trip.calibrate().links[0].void == "receiver-change:TR00 of visit 2"
    trip.visits[1].keys["accepted"] = [{"key": "receiver-change:TR00", "reason": "A slip in the header"}]
    assert_right(trip.link())


def test_c_refers_to_the_last_header_that_is_not_excluded(tmp_path):
    trip = standard(tmp_path, days=2)
    last_mjd = STARTS_MJD[1] + 1
    trip.visited.shift(last_mjd, ["header"], int_ns={"GPS P1": 5.0})
    trip.visited.shift(AFTER_MJD, ["header"], int_ns={"GPS P1": -5.0})
    trip.visits[1].keys["exclusion"] = [{"start_mjd": last_mjd, "end_mjd": last_mjd + 1, "reason": "Wrong header"}]
    assert_right(trip.link())


@pytest.mark.parametrize("who", ["visited", "home"])
def test_a_position_error_enters_the_u_of_all_in_view(trip, who):
    getattr(trip, who).change(ALWAYS, coordinate_error_m=(0.5, 0.0, -5.0))
    link = trip.link("av")
    error_ns, trip_u_ns = abs(link.mean_ns - TRUE_LINK_NS), trip.calibrate().links[0].u_ns
    assert error_ns > 2
    assert link.stretches[0].u_ns == pytest.approx((error_ns**2 + trip_u_ns**2) ** 0.5, abs=0.3)
    assert "included in u" in told(link)


def beyond_the_model(mjd, prn, code):
    """The part of the ionosphere that the broadcast model misses."""
    return (2 + 2 * np.sin(2 * np.pi * mjd)) * ionosphere_ratio(code, "GPS P1")


def test_a_measured_ionosphere_is_calibrated_where_the_travelling_receiver_measures_too(tmp_path):
    trip = standard(tmp_path, signals=(GPS_L1C,))
    for receiver in (trip.travelling, trip.home, trip.visited):
        receiver.change(ALWAYS, measures_ionosphere=True)
    assert "ionosphere corrections are" in told(trip.calibrate())
    assert_right(trip.link())


@pytest.mark.parametrize(("from_mjd", "cause"), [(ALWAYS, "could not calibrate"), (AFTER_MJD, "its own measurement")])
def test_a_measured_ionosphere_at_one_end_alone_is_not_calibrated(tmp_path, from_mjd, cause):
    trip = standard(tmp_path, signals=(GPS_L1C,))
    for receiver in (trip.travelling, trip.home, trip.visited):
        receiver.errors.append(beyond_the_model)
    trip.visited.change(from_mjd, measures_ionosphere=True)
    assert_lapsed(trip.link(), cause)


@pytest.mark.parametrize("fixed_measure", [False, True])
def test_the_travelling_receivers_change_of_ionosphere_does_not_enter_a_link(tmp_path, fixed_measure):
    trip = standard(tmp_path, signals=(GPS_L1C,))
    for receiver in (trip.travelling, trip.home, trip.visited):
        receiver.change(ALWAYS, measures_ionosphere=fixed_measure)
    trip.travelling.shift(ALWAYS, ["true"], int_ns={"GPS P2": 6.0})
    trip.travelling.change(STARTS_MJD[1], measures_ionosphere=not fixed_measure)
    trip.travelling.change(STARTS_MJD[2], measures_ionosphere=fixed_measure)
    if fixed_measure:
        assert_lapsed(trip.link(), "could not calibrate")
    else:
        assert_right(trip.link())


def test_a_link_passes_on_the_trips_open_findings(trip):
    del trip.visits[1].keys["ref_delay_ns"]
    assert "open finding at visit 2: δt₀ is not known" in told(trip.link())


def test_a_link_warns_of_whole_milliseconds(trip):
    trip.visited.errors.append(lambda mjd, prn, code: 1e6 * (mjd > LATER_MJD + 0.5))
    assert "locked whole milliseconds off" in told(trip.link())


def test_a_calibration_from_another_link_lapses_with_its_targets_state(trip):
    files_a, files_b = trip.later_files(trip.visited), trip.later_files(trip.home)
    target, period = processing.link(files_a, files_b, "cv"), (LATER_MJD, LATER_MJD + 1)
    mjd = target.series.mjd_utc
    states = [State(calibrated_by="CALR", u_ns=0.6)] * len(mjd)
    found = calibrate_from_link(link_of("twstft", "", mjd, TRUE_LINK_NS + 0 * mjd, states=states), target, period)
    calibration = calibration_of(found, "Two-way", period)
    assert found.u_inherited_ns == 0.6
    assert_right(calibrated(target, [calibration]))

    trip.visited.change(AFTER_MJD, serial_number="700999")
    replaced = processing.link(trip.later_files(trip.visited), files_b, "cv")
    assert_lapsed(calibrated(replaced, [calibration]), "not those of receiver a")


def test_a_return_to_the_value_from_before_a_remeasurement_lets_the_link_lapse(trip):
    with_register(trip.visited)
    trip.visited.shift(ALWAYS, ["true"], cab_ns=4.0)
    trip.visits[1].receiver_keys = {"BB01": {"cab_delay_ns": 169.0}}
    trip.visited.shift(AFTER_MJD, ["header", "register"], cab_ns=4.0)
    trip.visited.shift(AFTER_MJD + 2, ["true", "header", "register"], cab_ns=-4.0)
    assert_lapsed(trip.link(), "back to its value before the calibration")


def test_another_reference_clock_in_the_header_is_told(trip):
    [file] = trip.later_files(trip.visited).iterdir()
    file.write_text(file.read_text().replace("REF = UTC(BB)", "REF = Caesium 2"))
    assert 'names the reference "Caesium 2"' in told(trip.link(a=file))
