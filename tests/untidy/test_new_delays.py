"""New delays come from one place, and only from what was measured. The data are simulated."""

import math

import pytest

import processing
from processing.formats.cggtts.delay_lines import parse_delay_lines
from tests.untidy.receivers import ALWAYS
from tests.untidy.signals import (
    GAL_E1,
    GAL_E5A,
    GAL_L3E,
    GPS_L1C,
    GPS_L1P,
    GPS_L2P,
    GPS_L3P,
    NAME_IN_CAMPAIGN_FILE,
)
from tests.untidy.standard import CODES, STARTS_MJD, TRUE_LINK_NS, VISITED_INT_NS, new_ns, standard, told

TRUE_NS = {NAME_IN_CAMPAIGN_FILE[code]: value_ns for code, value_ns in VISITED_INT_NS.items()}


@pytest.mark.parametrize("has_msio", [True, False])
@pytest.mark.parametrize(
    "signals", [(GAL_L3E, GAL_E1, GAL_E5A), (GAL_L3E, GAL_E5A), (GPS_L3P, GPS_L1P), (GPS_L3P, GPS_L1P, GPS_L2P)]
)
def test_table_header_lines_register_and_rewrite_agree_with_the_truth(tmp_path, linkcal, signals, has_msio):
    trip = standard(tmp_path, signals)
    trip.visited.change(ALWAYS, has_msio=has_msio)
    result = trip.calibrate()
    [new] = result.delays
    [rewritten] = trip.rewrite(linkcal, trip.visited).folder.iterdir()
    pasted = parse_delay_lines("\n".join(new.headers[0].lines))
    assert new.as_delays() == [pasted]
    assert processing.read_cggtts(rewritten).tracks.headers[0].delays == pasted
    assert len(pasted.stated_ns) == 2
    for code, value_ns in pasted.stated_ns.items():
        in_tables = [column.new_ns for signal in new.signals for column in signal.columns if column.signal == code]
        assert in_tables == pytest.approx([in_tables[0]] * len(in_tables))
        assert value_ns == pytest.approx(in_tables[0], abs=0.1)
        assert value_ns == pytest.approx(TRUE_NS[code], abs=0.25)


def test_of_a_combination_alone_only_the_combination_is_issued(trip, linkcal):
    trip.visited.change(ALWAYS, has_msio=False)
    [new] = trip.calibrate().delays
    assert [list(delays.stated_ns) for delays in new.as_delays()] == [["GPS:L3P"]]
    assert "calibrates neither of them alone" in new.remarks[0]
    folder = trip.rewrite(linkcal, trip.visited).folder
    assert processing.link(folder, trip.later_files(trip.home), "cv").mean_ns == pytest.approx(TRUE_LINK_NS, abs=0.3)
    [rewritten] = folder.iterdir()
    assert processing.read_cggtts(rewritten).tracks.headers[0].delays == new.headers[0].delays


@pytest.mark.parametrize(
    ("signals", "placeholders", "issued"),
    [
        ((GPS_L3P, GPS_L1C), ["GPS C1"], {"GPS:L1P", "GPS:L2P", "GPS:L3P"}),
        ((GPS_L3P, GPS_L1C), ["GPS P2"], {"GPS:L1C"}),
        ((GPS_L1C, GAL_L3E), ["GAL E1", "GAL E5a"], {"GPS:L1C"}),
    ],
)
def test_a_placeholder_of_the_reference_gives_no_new_delay_but_still_a_link(tmp_path, signals, placeholders, issued):
    trip = standard(tmp_path, signals)
    stated_ns = trip.home.first_setup.header.int_ns | dict.fromkeys(placeholders, 0.0)
    trip.home.set_delays(ALWAYS, ["header"], int_ns=stated_ns)
    result = trip.calibrate()
    assert set(new_ns(result)) == issued
    assert {key for delays in result.delays[0].as_delays() for key in delays.stated_ns} == issued - {"GPS:L3P"}
    assert "which is a placeholder" in told(result)
    for signal in signals:
        assert trip.link(signal=signal.name).mean_ns == pytest.approx(TRUE_LINK_NS, abs=0.3)


def test_a_code_that_the_reference_does_not_state_gets_no_new_delay(tmp_path):
    trip = standard(tmp_path, (GPS_L3P, GPS_L1C))
    trip.home.set_delays(ALWAYS, ["header"], int_ns={"GPS P1": 42.0, "GPS P2": 43.0})
    result = trip.calibrate()
    assert "GPS:L1C" not in new_ns(result)
    assert "none for GPS C1, since the reference AA01 states no delay" in told(result)


def test_an_uncalibrated_reference_gives_delays_marked_as_relative(trip):
    trip.home.set_delays(ALWAYS, ["header"], int_ns=dict.fromkeys(CODES, 0.0))
    result = trip.calibrate()
    assert result.delays[0].signals[0].is_relative
    assert new_ns(result)["GPS:L1P"] == pytest.approx(TRUE_NS["GPS:L1P"] - 42.0, abs=0.15)
    assert "only relative to it" in told(result)


@pytest.mark.parametrize(
    ("step", "key", "value_ns"), [("cab_ns", "cab_delay_ns", 215.0), ("ref_ns", "ref_delay_ns", 36.0)]
)
@pytest.mark.parametrize("visits", [(0,), (0, 2)])
def test_a_remeasured_delay_of_the_home_receiver_is_used(trip, linkcal, step, key, value_ns, visits):
    trip.home.shift(ALWAYS, ["true"], **{step: 5.0})
    for index in visits:
        trip.visits[index].receiver_keys = {"AA01": {key: value_ns}}
    assert new_ns(trip.calibrate())["GPS:L1P"] == pytest.approx(TRUE_NS["GPS:L1P"], abs=0.15)
    a, b = (trip.rewrite(linkcal, receiver).folder for receiver in (trip.visited, trip.home))
    links = processing.link(a, b, "cv"), trip.link(a=a, b=b), trip.link(a=a), trip.link(b=b)
    assert [link.mean_ns for link in links] == pytest.approx([TRUE_LINK_NS] * 4, abs=0.3)


def test_a_remeasured_delay_that_cannot_be_used_is_told(trip):
    trip.home.change(ALWAYS, style="TOT")
    trip.visits[0].receiver_keys = {"AA01": {"ref_delay_ns": 36.0}}
    assert "remeasured REF delay of the reference AA01 is not used" in told(trip.calibrate())


def test_a_remeasurement_from_before_a_change_of_cable_is_not_used(trip):
    trip.visits[0].receiver_keys = {"AA01": {"ref_delay_ns": 31.0}}
    trip.home.shift(STARTS_MJD[1], ["true", "header"], ref_ns=10.0)
    result = trip.calibrate()
    assert new_ns(result)["GPS:L1P"] == pytest.approx(TRUE_NS["GPS:L1P"], abs=0.15)
    assert "remeasured here is not used" in told(result)


def test_the_combinations_u_a_is_that_of_its_own_series(trip):
    result = trip.calibrate()
    first, _, between, combination = (column.budget for column in result.delays[0].signals[0].columns)
    assert combination.u_a_ns == pytest.approx(result.links[0].u_a_ns)
    assert combination.u_b_ns == pytest.approx(math.hypot(first.u_b_ns, 1.5457 * between.u_b_ns), abs=1e-4)
