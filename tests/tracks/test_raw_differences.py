from dataclasses import replace

import numpy as np
import pytest

import processing
from processing.calibration.delays.validity import CalibratedReceiver, Lapsed, compare_states
from processing.calibration.difference.state import ReceiverState
from processing.calibration.evaluation import evaluate_trip
from processing.calibration.raw_pair import compare_raw
from processing.formats.campaign.schema import RegisteredReceiver
from processing.formats.rinex.observation_writer import write_observations
from processing.physics.delays import Delays, for_all
from processing.simulation.examples import three_laboratories
from processing.simulation.navigation import navigation_file
from processing.simulation.observations import simulate_observations
from processing.simulation.trip import simulate_trip, with_rinex
from processing.tracks.raw_differences import raw_differences
from tests.calibration.test_ppp_links import edited, scenario, with_campaign
from tests.ppp.simulated import MJD, RECEIVER, SITE, hours, observed, products, with_station
from tests.samples import source
from tests.tracks.peer import needs_rtklib, rnx2rtkp

OTHER = replace(SITE.receivers[1], offset_m=(-4.5, 2.0, 0.3))


def beside(site=SITE, receiver=OTHER):
    return simulate_observations(site, receiver, MJD, 0, 60)


def compared(a, b, orbits=None):
    files = ([source(write_observations(day))] for day in (a, b))
    return compare_raw(raw_differences(*files, [source(navigation_file(MJD))] if orbits is None else orbits))


def assert_is_true(found):
    truth_ns = {code: RECEIVER.true.total(code) - OTHER.true.total(code) for code in ("GPS:L1P", "GPS:L2P")}
    assert {ccd.signal: ccd.mean_ns for ccd in found.differences} == pytest.approx(truth_ns, abs=0.06)
    assert found.baseline.local_m == pytest.approx((7.5, -2.0, -0.3), abs=0.003)
    assert found.one_frequency


@pytest.mark.parametrize("precise", [False, True])
def test_differences_and_baseline_need_no_coordinates(precise):
    assert_is_true(compared(with_station(observed(), position_m=(0, 0, 0)), beside(), products() if precise else None))


def test_slips_gaps_and_wild_codes_do_no_harm():
    day, random = observed(), np.random.default_rng(0)
    own = day.systems["G"]
    for name in ("L1C", "L2W"):
        own.values[name] += np.cumsum(
            (random.random(len(own.prn)) < 0.01) * random.choice([0.5, -1, 1, 1e5], len(own.prn))
        )
        own.values[name][np.abs(hours(day) - 9) < 1] = np.nan
    own.values["C1W"][::97] += 300
    own.values["C2W"][own.prn == 7] -= 299_792.458
    assert_is_true(compared(day, beside()))


def test_two_clocks_are_told_from_one_and_do_not_spoil_the_baseline():
    day = beside()
    for name, values in day.systems["G"].values.items():
        values += 2 * hours(day) * {"C": 0.299792458, "L": 1.57542 if name[1] == "1" else 1.2276}[name[0]]
    found = compared(observed(), day)
    assert not found.one_frequency
    assert "not to be on one clock" in " ".join(found.warnings)
    assert found.baseline.local_m == pytest.approx((7.5, -2.0, -0.3), abs=0.003)


def test_a_short_span_on_two_clocks_is_told_and_unused_epochs_are_named():
    day = beside()
    for name, values in day.systems["G"].values.items():
        values[hours(day) > 1.5] = np.nan
        values[hours(day) > 0.7] += 30 * name.startswith("C")
    found = compared(observed(), day)
    assert not found.one_frequency
    assert "Only part of the common epochs" in " ".join(found.warnings)


def test_what_is_lacking_is_named():
    assert "identical" in compared(observed(), observed()).warnings[-1]
    with pytest.raises(processing.InputError, match=f"no orbits for MJD {MJD}"):
        compared(observed(), beside(), [])
    with pytest.raises(processing.InputError, match="km apart"):
        compared(observed(), beside(replace(SITE, latitude_deg=51)))
    with pytest.raises(processing.InputError, match="no code in common"):
        compared(observed(1), beside())
    day = beside()
    del day.systems["G"].values["L1C"], day.systems["G"].values["L2W"]
    with pytest.raises(processing.InputError, match="need phase"):
        compared(observed(), day)


def on_rinex(plan, **options):
    trip = with_rinex(simulate_trip(plan), keep_cggtts=False, **options)
    return with_campaign(trip, lambda document: document["ppp"].update(source="none"))


def new_delays(trip):
    result = evaluate_trip(trip.campaign, trip.read)
    columns = {(new.receiver, one.signal): one.columns[-1].new_ns for new in result.delays for one in new.signals}
    return columns, result


@pytest.fixture(scope="module")
def trip():
    return on_rinex(scenario())


def test_a_trip_on_rinex_alone_recovers_each_delay_despite_wrong_coordinates():
    plan = three_laboratories(days=2)

    def misplaced(stay, up_m):
        receivers = tuple(replace(one, position_error_m=(0.3, 0, -up_m)) for one in stay.site.receivers)
        return replace(stay, position_error_m=(0, 0.3, up_m), site=replace(stay.site, receivers=receivers))

    plan = replace(plan, stays=tuple(map(misplaced, plan.stays, (1, -1, 1, 1))))
    columns, result = new_delays(on_rinex(plan, systems=("GPS", "GAL")))
    visited = [stay.site.receivers[0] for stay in plan.stays[1:3]]
    truth = {(one.code, code): value for one in visited for code, value in one.true.stated_ns.items()}
    print(max(abs(columns[key] - value) for key, value in truth.items()))
    assert {key: columns[key] for key in truth} == pytest.approx(truth, abs=0.1)
    for link in result.links:
        assert link.c_ns == pytest.approx(plan.true_c_ns(link.receiver, link.reference, link.signal), abs=0.25)
    assert [len(new.headers) for new in result.delays] == [2, 2]
    assert {finding.kind for finding in result.findings} == {"short-span"}


@pytest.mark.parametrize("registered", [True, False])
def test_the_raw_difference_equations_on_one_common_clock(registered):
    """RAWDIF(V - R) = 109.433 ns, so INT(V) = 20.533 ns, whether V's delays are on record or remeasured."""
    plan, quiet = scenario(), {"noise_ns": 0.0, "multipath_ns": 0.0}

    def receiver(stay, int_ns, true_ns, cab_ns, ref_ns):
        header, true = (
            Delays("INT", dict.fromkeys(("GPS:L1P", "GPS:L2P"), ns), for_all(cab_ns), for_all(ref_ns))
            for ns in (int_ns, true_ns)
        )
        return replace(
            stay,
            site=replace(stay.site, receivers=(replace(stay.site.receivers[0], header=header, true=true, **quiet),)),
        )

    home = [receiver(stay, 30.1, 30.1, 207.9, 12.3) for stay in plan.stays[::2]]
    away = receiver(plan.stays[1], 7.0, 109.433 + (30.1 + 207.9 - 12.3) - 328.3 + 13.7, 328.3, 13.7)
    trip = on_rinex(replace(plan, travelling=replace(plan.travelling, **quiet), stays=(home[0], away, home[1])))

    def remeasure(document):
        document["receiver"][2]["delays"] = ()
        document["visit"][1]["receiver"][0].update(cab_delay_ns=328.3, ref_delay_ns=13.7)

    columns, result = new_delays(trip if registered else with_campaign(trip, remeasure))
    assert list(columns.values()) == pytest.approx([20.533] * 3, abs=0.005)
    assert "CAB DLY =  328.3 ns" in result.delays[0].headers[0].lines


def test_a_code_that_the_reference_has_no_delay_for_gets_none(trip):
    columns, result = new_delays(with_campaign(trip, lambda d: d["receiver"][1]["delays"][0]["int_ns"].pop("GPS:L2P")))
    assert list(columns) == [("SB01", "GPS:L1P")]
    assert "delay of SA01 for GPS P2" in " ".join(result.warnings)


def test_a_receiver_with_nothing_on_record_gets_its_total_delay(trip):
    columns, result = new_delays(with_campaign(trip, lambda document: document["receiver"][2].update(delays=())))
    true = trip.scenario.stays[1].site.receivers[0].true
    assert columns["SB01", "GPS:L1P"] == pytest.approx(true.total("GPS:L1P"), abs=0.15)
    assert result.delays[0].headers[0].lines[0].startswith("TOT DLY")


@pytest.mark.parametrize("signal", ["GPS:L1P", "GPS:L3P"])
def test_a_code_and_its_combination_share_their_exclusions(trip, signal):
    exclusion = {"start_mjd": 60710.2, "end_mjd": 60710.3, "signal": signal, "reason": "x"}
    result = new_delays(with_campaign(trip, lambda document: document["visit"][1].update(exclusion=[exclusion])))[1]
    assert {one.signal for one in result.differences if one.ccd.excluded_epochs} >= {"GPS:L1P", "GPS:L3P"}


def test_one_delay_for_the_combination_is_taken_off(trip):
    def combine(document):
        for entry, stay in zip(document["receiver"][1:], trip.scenario.stays, strict=False):
            entry["delays"][0]["int_ns"] = {"GPS:L3P": stay.site.receivers[0].header.stated("GPS:L3P")}

    columns, _ = new_delays(with_campaign(trip, combine))
    assert columns == pytest.approx({("SB01", "GPS:L3P"): new_delays(trip)[0]["SB01", "GPS:L3P"]})


def test_only_the_delays_that_a_receiver_applies_must_be_on_record(trip):
    def apply(document):
        document["receiver"][0].update(rinex_applies=["CAB"], delays=[{"from_mjd": 60000, "cab_ns": 5}])
        document["receiver"][2].update(rinex_applies=["INT"])
        document["receiver"][2]["delays"][0]["int_ns"] = {"GPS:L1P": 0}

    columns, result = new_delays(with_campaign(trip, apply))
    assert columns == pytest.approx({("SB01", "GPS:L1P"): 31.2}, abs=0.15)
    assert not [notice for notice in result.notices if notice.level == "problem"]


def test_a_code_whose_tracking_mode_changes_is_left_out(trip):
    columns, result = new_delays(edited(trip, "2-SIMB/TRAV", lambda content: content.replace(b"C2W", b"C2D")))
    assert list(columns) == [("SB01", "GPS:L1P")]
    assert "C2D and C2W" in " ".join(result.warnings)


def test_tracks_and_raw_differences_are_never_mixed():
    trip = with_campaign(with_rinex(simulate_trip(scenario())), lambda document: document["ppp"].update(source="none"))

    def kinds(trip):
        return {(one.visit, bool(one.baseline)) for one in new_delays(trip)[1].differences}

    assert kinds(trip) == {(1, False), (2, False), (3, False)}
    lacking = replace(trip, files={path: content for path, content in trip.files.items() if "GZSB01" not in path})
    assert (
        kinds(lacking)
        == kinds(with_campaign(trip, lambda d: d.update(code_source="rinex")))
        == {(1, True), (2, True), (3, True)}
    )
    insisting = with_campaign(lacking, lambda document: document.update(code_source="cggtts"))
    assert "can be made from RINEX" in " ".join(new_delays(insisting)[1].warnings)


def test_a_calibration_on_the_registers_delays_lapses_for_a_header_with_another_total():
    state = ReceiverState(Delays("INT", {"GPS:L1C": 5}))
    end = CalibratedReceiver("A", state, RegisteredReceiver(code="A"), MJD, MJD, delays_from_header=False)
    assert compare_states(end, ReceiverState(Delays("TOT", {"GPS:L1C": 5})), "GPS:L1C", MJD).entered_ns == 0
    with pytest.raises(Lapsed):
        compare_states(end, ReceiverState(Delays("INT", {"GPS:L1C": 5}, for_all(100))), "GPS:L1C", MJD)


@needs_rtklib
def test_the_wettzell_baseline_is_that_of_rtklib(reference_data, linkcal, tmp_path):
    a, b, navigation = (next((reference_data / "gnss/esbc-2020").glob(name)) for name in ("WTZR*", "WTZZ*", "*MN*"))
    found = linkcal("rawdiff", "--a", a, "--b", b, "--nav", navigation, "--json").json
    base = ["-r", "4075578.4", "931852.75", "4801569.98"]
    peer_m = np.array(rnx2rtkp(tmp_path, [a, b, navigation], "-p", "3", "-m", "10", "-a", *base)[-1][2:5], float)
    print(np.linalg.norm(found["baseline"]["local_m"] - peer_m), found["warnings"])
    assert np.linalg.norm(found["baseline"]["local_m"] - peer_m) < 0.02
    assert len(found["differences"]) == 14
    assert found["one_frequency"]
    assert "168.8 µs apart" in found["warnings"][-1]
