from dataclasses import replace

import numpy as np
import pytest

import processing
from processing import InputError
from processing.calibration.difference import averaging
from processing.calibration.difference.ccd import evaluate
from processing.formats.cggtts.tracks import scheduled_starts_s
from processing.numerics.names import numbered_names
from processing.stability.deviations import StabilityPoint
from processing.stability.quick_tdev import tdev_without_limits
from tests.samples import MJD, cggtts, day, track


@pytest.fixture
def ccd(tmp_path):
    def of(a, b, **options):
        for side, texts in (("a", a), ("b", b)):
            (tmp_path / side).mkdir(exist_ok=True)
            for number, text in enumerate([texts] if isinstance(texts, str) else texts):
                (tmp_path / side / f"{side}{number}").write_text(text)
        return processing.ccd(tmp_path / "a", tmp_path / "b", **options)

    return of


def epochs_s(days):
    return np.concatenate([scheduled_starts_s(MJD + number) for number in range(days)])


def test_it_is_a_less_b_over_epochs_not_tracks(ccd):
    sats = [("G01", "001000"), ("G02", "001000"), ("G03", "001000"), ("G01", "002600")]
    a = cggtts(
        [track(sat, start=start, refsys=refsys) for (sat, start), refsys in zip(sats, (10, 20, 30, 100), strict=True)]
    )
    result = ccd(a, cggtts([track(sat, start=start, refsys=0) for sat, start in sats]))
    assert result.tracks == 4
    assert result.epochs == 2
    assert result.mean_ns == pytest.approx(6.0)


@pytest.mark.parametrize(("frc", "expected_ns"), [("L1C", 1.0 + 2.0), ("L3P", 1.0)])
def test_mdio_goes_back_for_one_frequency_only(ccd, frc, expected_ns):
    assert ccd(day(refsys=10, mdio=70, frc=frc), day(mdio=50, frc=frc)).mean_ns == pytest.approx(expected_ns)


def test_mdio_stays_on_a_long_baseline(ccd):
    result = ccd(cggtts([track(mdio=70, frc="L1C")]), cggtts([track(mdio=50, frc="L1C")], x=3744060.0))
    assert result.mean_ns == 0
    assert "100 km apart" in result.warnings[0]


def test_each_filter_counts_what_it_drops(ccd):
    odd = [
        {"elv": 99},
        {"trkl": 749},
        {"dsg": 201},
        {"msio": 9999},
        {"refsys": "*" * 11},
        {"elv": 100, "trkl": 750, "dsg": 200},
    ]
    a = cggtts([track(f"G{n + 1:02d}", **fields) for n, fields in enumerate(odd)] + [track("G31")])
    result = ccd(a, cggtts([track(f"G{n + 1:02d}") for n in range(8)]))
    assert result.dropped == {"only_a": 1, "only_b": 2, "fill_value": 2, "elevation": 1, "track_length": 1, "dsg": 1}
    assert result.tracks == 1
    assert result.sd_ns is None


def test_signals_are_never_mixed(ccd):
    a = cggtts([track(frc="L1C", refsys=10), track(frc="L2P", refsys=500)])
    b = cggtts([track(frc="L2P", refsys=100), track(frc="L1C", refsys=0)])
    assert ccd(a, b, signal="gps:l2p").mean_ns == pytest.approx(40)
    assert ccd(a, b).signal == "GPS:L1C"
    assert ccd(a, b).mean_ns == pytest.approx(1)
    assert "also share GPS:L2P" in ccd(a, b).warnings[0]


def test_overlapping_repeated_and_bad_files_change_nothing(ccd):
    clean = ccd(day(refsys=lambda n: n), day())
    messy = ccd(
        [day(refsys=999, epochs=1, trkl=300), day(refsys=lambda n: n, epochs=9), "", day(refsys=lambda n: n)], day()
    )
    assert messy.tracks == clean.tracks
    assert messy.mean_ns == clean.mean_ns
    [warning] = set(messy.warnings) - {finding.message for finding in messy.findings}
    assert "a2: The file is empty" in warning


def test_tracks_that_files_disagree_on_are_left_out(ccd):
    result = ccd([day(refsys=10), day(refsys=50, epochs=4)], day())
    assert result.epochs == 20
    assert result.mean_ns == pytest.approx(1)
    assert "different values for 8 tracks" in result.warnings[0]


def test_one_frc_for_two_frequency_pairs(ccd):
    p2, l5 = (f"INT DLY = 1 ns (GPS P1), 2 ns (GPS {label})" for label in ("P2", "L5"))
    assert "different frequency pairs" in ccd(day(delays=p2), day(delays=l5)).warnings[0]
    with pytest.raises(InputError, match="mix different frequency pairs"):
        ccd([day(delays=p2), day(MJD + 1, delays=l5)], day())


@pytest.mark.parametrize(
    ("a", "cause"),
    [
        (day(frc="L1C"), "no signal in common: GPS:L1C against GPS:L3P"),
        (day(MJD + 5), "no day in common: receiver a has MJD 60005, receiver b has MJD 60000"),
        (day(elv=99), "use a mask of 0"),
        (cggtts([track(start="001100")]), "never start at the same time"),
        ("", "empty"),
    ],
    ids=range(5),
)
def test_no_difference_names_the_cause(ccd, a, cause):
    with pytest.raises(InputError, match=cause):
        ccd(a, day())


def test_outliers_go_worst_first_up_to_five_percent():
    values = np.tile([-1.0, 1.0], 50)
    values[[3, 50]] = 500, 8  # the second shows only once the first is gone
    outliers, capped = averaging.find_outliers(values)
    assert np.flatnonzero(outliers).tolist() == [3, 50]
    assert not capped
    values[10:16] = 10.0 ** np.arange(3, 9)
    outliers, capped = averaging.find_outliers(values)
    assert np.flatnonzero(outliers).tolist() == [11, 12, 13, 14, 15]
    assert capped


@pytest.mark.parametrize(
    ("days", "tdev_by_octave", "block_epochs"),
    [
        (1, [9, 7, 5, 6, 7, 1], 4),  # 32 epochs would leave two blocks
        (1, [9, 8, 7, 6, 3.1], 16),
        (1, [9, 8, 7, 6, 2.9], 8),  # the last falls by more than half
        (3, [9, 8, 7, 6, 5, 4, 3], 64),  # over half a day, but fewer than four days
        (4, [9, 8, 7, 6, 5, 4, 3], 89),
        (9, [9, 8, 7, 6, 5, 4, 3, 2], 89),
        (9, [9, 8, 7, 6, 5, 2, 3, 4], 32),
    ],
)
def test_averaging_time(monkeypatch, days, tdev_by_octave, block_epochs):
    def tdev(values, stat, tau0_s):
        return [StabilityPoint(tau0_s * 2**n, value, 0, 0, 9, 2) for n, value in enumerate(tdev_by_octave)]

    monkeypatch.setattr(averaging, "deviation", tdev)
    assert averaging.choose_averaging(epochs_s(days), np.zeros(len(epochs_s(days))), 960).block_epochs == block_epochs


@pytest.mark.parametrize("epochs", [4, 6, 7, 12, 13, 96, 97, 2670])
def test_the_tdev_without_limits_has_the_same_points(epochs):
    values_ns = 2447 + np.random.default_rng(epochs).normal(size=epochs).cumsum()
    with_limits = processing.deviation(values_ns, "tdev", tau0_s=960.0)
    expected = [replace(point, low=None, high=None, alpha=None) for point in with_limits]
    assert tdev_without_limits(values_ns, 960.0) == expected


@pytest.mark.parametrize("names", [["R02", "G10", "G1", "", "G10", "É01"], ["G01", "GPS:L1C", "G01"], []])
def test_satellites_are_numbered_in_the_order_of_their_names(names):
    array = np.array(names, str if names else "U3")
    distinct, index = numbered_names(array)
    assert distinct.tolist() == sorted(set(names))
    assert distinct[index].tolist() == names


def test_a_gap_splits_the_tdev_but_all_data_count():
    noise = np.random.default_rng(1).normal(size=len(epochs_s(7)))
    late = epochs_s(7) >= (MJD + 4) * 86400
    values = np.where(late, 0.2 * noise.cumsum(), noise)
    result = evaluate("GPS:L3P", epochs_s(7), values, [(MJD + 3, MJD + 4)])
    before, after = result.series.stretches
    assert after.block_epochs < before.block_epochs
    assert result.averaging_s == after.block_epochs * after.spacing_s
    assert result.blocks == (result.epochs - result.outliers) // after.block_epochs


def test_sd_is_of_whole_blocks_and_the_mean_of_all_epochs():
    starts_s = MJD * 86400 + 960 * np.arange(11)
    result = evaluate("GPS:L3P", starts_s, np.arange(11.0), averaging_s=2900)
    assert result.mean_ns == 5
    assert result.sd_ns == np.std([1, 4, 7], ddof=1)
    assert result.averaging_s == 2880
    with pytest.raises(InputError, match="fewer than two blocks"):
        evaluate("GPS:L3P", starts_s, np.arange(11.0), averaging_s=6000)


def test_an_exclusion_holds_its_start_and_not_its_end():
    result = evaluate("GPS:L3P", MJD * 86400 + 900 * np.arange(8), np.arange(8.0), [(MJD + 1 / 96, MJD + 3 / 96)])
    assert result.series.state[:4] == ("kept", "excluded", "excluded", "kept")


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [("nmia/javad", "nmia/trimble", (1283, 175, -2447.0847)), ("cepnt/GZTF01*", "cepnt/GZTF02*", (1427, 177, -7.4765))],
)
def test_real_pairs_as_openttp_gives_them(reference_data, linkcal, a, b, expected):
    result = linkcal("ccd", "--a", reference_data / "cggtts" / a, "--b", reference_data / "cggtts" / b, "--json").json
    tracks, epochs, raw_mean_ns = expected
    assert result["tracks"] == tracks
    assert result["epochs"] == epochs
    assert result["raw_mean_ns"] == pytest.approx(raw_mean_ns, abs=5e-5)
