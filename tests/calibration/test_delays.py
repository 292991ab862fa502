import math
import shutil

import numpy as np
import pycggtts
import pytest

import processing
from processing import InputError
from processing.calibration.delays.header_lines import rounded_together
from processing.physics.delays import Delays
from tests.calibration.test_trip import TOT, of_summaries, trip
from tests.samples import DELAYS, MJD, cggtts, day, read, rewrite, source, track

G = (154 / 120) ** 2


def columns(result):
    return {column.name: column for column in result.delays[0].signals[0].columns}


def test_the_real_pair_gives_both_frequencies(reference_data):
    pair = reference_data / "cggtts" / "cepnt"
    first, second, _ = processing.ccd(pair / "GZTF01*", pair / "GZTF02*").frequencies
    assert [(part.signal, round(part.raw_mean_ns, 4)) for part in (first, second)] == [("P1", -7.9525), ("P2", -8.2604)]


def test_frequencies_come_from_msio_not_mdio():
    found = columns(trip(fixed={1: {"msio": 55 + 10, "mdio": 300}}))
    assert {name: column.c_ns for name, column in found.items()} == pytest.approx(
        {"P1": 6, "P2": 5 + G, "P1-P2": 1 - G, "L3P": 5}
    )
    assert found["P1"].new_ns == pytest.approx(36)
    assert found["P2"].new_ns == pytest.approx(33 + G)


def test_the_budgets_columns():
    found = columns(trip(travelling_counter=True))
    assert found["P1-P2"].u_ns == pytest.approx(math.hypot(0.3, 0.18))
    assert found["P1"].u_ns == pytest.approx(
        math.hypot(trip(travelling_counter=True).links[0].u_ns, 0.5, 0.5, 0.5, 0.5)
    )
    assert found["L3P"].u_ns == pytest.approx(math.hypot(found["P1"].u_ns, 1.546 * found["P1-P2"].u_ns), abs=1e-4)


@pytest.mark.parametrize(
    ("delays", "lines"),
    [
        (DELAYS, ["INT DLY =   34.0 ns (GPS P1),   32.0 ns (GPS P2)", "CAB DLY =  103.0 ns", "REF DLY =   12.0 ns"]),
        (TOT.replace("TOT", "SYS") + "\nREF DLY = 10 ns", ["SYS DLY =  127.0 ns (GPS P1),  125.0 ns (GPS P2)"]),
        (TOT, ["TOT DLY =  125.0 ns (GPS P1),  123.0 ns (GPS P2)"]),
        ("INT DLY = 7 ns\nCAB DLY = 100 ns\nREF DLY = 10 ns", ["INT DLY =   11.0 ns (GPS P1),   11.0 ns (GPS P2)"]),
    ],
)
def test_header_lines_with_remeasured_cab_and_ref(delays, lines):
    remeasured = {"receiver": [{"code": "V", "files": "f1", "cab_delay_ns": 103.0, "ref_delay_ns": 12.0}]}
    [new] = trip(fixed={1: {"delays": delays}}, visits={1: remeasured}, cal_id="1001-2023").delays
    assert list(new.headers[0].lines[: len(lines)]) == [lines[0] + "     CAL_ID = 1001-2023", *lines[1:]]
    assert new.valid_from_mjd == MJD + 3


def test_the_worked_example_of_two_receivers_on_one_clock():
    """Raw difference 109.433 ns; CAB 328.3 and 207.9, REF 13.7 and 12.3, and INT 30.1 of the second."""
    first = {"from_mjd": 59000, "int_ns": {"GPS:L3P": 0.0}, "cab_ns": 328.3, "ref_ns": 13.7}
    difference_ns = 109.433 - (328.3 - 13.7) + (30.1 + 207.9 - 12.3)
    result = of_summaries(("H", 0.0, 0.1), ("A", -difference_ns, 0.1), receiver=[{"code": "A", "delays": [first]}])
    assert columns(result)["L3P"].new_ns == pytest.approx(20.533, abs=1e-9)


def test_no_new_int_from_a_register_that_lacks_the_remeasured_cab():
    remeasured = {
        "receiver": [
            {"code": "A", "cab_delay_ns": 100.0, "summary": [{"signal": "GPS:L3P", "mean_ns": -5.0, "sd_ns": 0.1}]}
        ]
    }
    register = [{"code": "A", "delays": [{"from_mjd": 59000, "int_ns": {"GPS:L3P": 30.0}}]}]
    column = columns(of_summaries(("H", 0.0, 0.1), ("A", 0.0, 0.1, remeasured), receiver=register))["L3P"]
    assert column.c_ns == 5
    assert column.new_ns is None


def test_rounding_keeps_both_frequencies_and_their_combination_within_a_tenth():
    for exact in np.random.default_rng(0).uniform(-50, 50, (2000, 2)):
        combined = (G * exact[0] - exact[1]) / (G - 1)
        first, second = rounded_together(list(exact), combined, G)
        assert max(abs(first - exact[0]), abs(second - exact[1]), abs((G * first - second) / (G - 1) - combined)) < 0.1


def test_files_rewritten_to_the_new_delays_calibrate_to_zero(simulated, linkcal, tmp_path):
    campaign = simulated.write(tmp_path)
    for folder, code in (("2-SIMB", "SB01"), ("3-SIMC", "SC01")):
        old, new = tmp_path / folder / code, tmp_path / code
        run = linkcal("rewrite", old, "--campaign", campaign, "--receiver", code, "--out", new, "--json")
        shutil.copytree(new, old, dirs_exist_ok=True)
        assert run.status == 0
        assert len(run.json["files"]) == 4
        assert run.json["warnings"] == []
    again = processing.calibrate(campaign)
    residuals_ns = [c.c_ns for new in again.delays for signal in new.signals for c in signal.columns if c.signal]
    assert residuals_ns == pytest.approx([0] * 12, abs=0.1)
    assert again.notices == ()
    assert pycggtts.loads(next((tmp_path / "2-SIMB" / "SB01").glob("G*")).read_text()).tracks


@pytest.mark.parametrize("mdio", [55, 66])
def test_what_rewriting_shifts(mdio):
    old = day(refsys=100, epochs=80, mdio=mdio)
    file = read(rewrite(source(old), Delays("INT", {"GPS:L1P": 31.0, "GPS:L2P": 30.0}, cal_id="1001-2023")).text)
    before, after = read(old).tracks, file.tracks
    shift_ns, msio_ns = -(G * 1 - 2) / (G - 1), -(2 - 1) / (G - 1)
    for name, expected_ns in (
        ("refsys_ns", shift_ns),
        ("refsv_ns", shift_ns),
        ("msio_ns", msio_ns),
        ("mdio_ns", msio_ns * (mdio == 55)),
    ):
        moved_ns = getattr(after, name) - getattr(before, name)
        assert moved_ns.mean() == pytest.approx(expected_ns, abs=0.002)
        assert np.abs(moved_ns - expected_ns).max() < 0.1
    assert file.warnings == ()
    assert after.headers[0].delays.cal_id == "1001-2023"


def test_rewriting_keeps_fills_wraps_and_line_ends_and_drops_damage():
    lines = [
        track("G01", refsys="+9999999999"),
        track("G02", refsys="+9999999990"),
        "damaged",
        track("G03", dsg=123456),
    ]
    new = rewrite(source(cggtts(lines).replace("\n", "\r\n")), Delays(cab_ns={"*": 98.0}))
    np.testing.assert_allclose(read(new.text).tracks.refsys_ns, [np.nan, 1.0, 14.3])
    assert "damaged" not in new.text
    assert new.text.count("\r\n") == 22
    assert "Left out 1 line" in new.warnings[0]


@pytest.mark.parametrize(
    ("old", "target", "cause"),
    [
        (DELAYS, Delays("INT", {"GAL:E1": 1.0}), "this file needs GPS:L1P and GPS:L2P"),
        (TOT.replace("P1", "C1"), Delays("TOT", {"GPS:L1P": 1.0, "GPS:L2P": 1.0}), "needs GPS:L1C and GPS:L2P"),
        (TOT, Delays("INT", {"GPS:L1P": 1.0, "GPS:L2P": 1.0}), "states TOT"),
        (TOT, Delays(cab_ns={"*": 1.0}), "includes CAB"),
        ("INT DLY = ?", Delays("INT", {"GPS:L1P": 1.0, "GPS:L2P": 1.0}), "readable delays"),
    ],
)
def test_rewriting_refuses_what_it_cannot_know(old, target, cause):
    with pytest.raises(InputError, match=cause):
        rewrite(source(day(delays=old)), target)


def test_the_command_never_overwrites(linkcal, tmp_path):
    (tmp_path / "day").write_text(day())
    run = linkcal("rewrite", tmp_path / "day", "--cab", 101, "--out", tmp_path)
    assert run.status == 2
    assert "exists already" in run.err
    assert (tmp_path / "day").read_text() == day()


def test_every_real_file_can_be_rewritten(reference_data):
    for path in (path for path in (reference_data / "cggtts").rglob("*") if path.is_file()):
        before = processing.read_cggtts(path).tracks
        old = before.headers[0].delays
        target = Delays(old.kind, {key: value + 1.5 for key, value in old.stated_ns.items()})
        after = read(rewrite(source(path.read_bytes()), target).text)
        np.testing.assert_allclose(after.tracks.refsys_ns - before.refsys_ns, -1.5, atol=1e-6, err_msg=path.name)
        assert not any("checksum" in warning for warning in after.warnings)
