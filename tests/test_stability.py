import allantools
import numpy as np
import pytest
from scipy.stats import chi2

import processing
from benchmarks.limits import Case, covered_shares, simulated_phases
from processing import InputError, deviation
from processing.stability.confidence import degrees_of_freedom
from processing.stability.power_law import expected_square, power_law_phase
from processing.stability.trend import trend_of
from processing.stability.workbench import noise_name

DEVIATIONS = ("adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev")


def nist_frequencies():
    """NIST SP 1065, section 12.4."""
    numbers = [1234567890]
    for _ in range(999):
        numbers.append(16807 * numbers[-1] % 2147483647)
    return np.array(numbers) / 2147483647


@pytest.mark.parametrize(
    ("stat", "published"),
    [
        ("adev", [2.922319e-01, 9.965736e-02, 3.897804e-02]),
        ("oadev", [2.922319e-01, 9.159953e-02, 3.241343e-02]),
        ("mdev", [2.922319e-01, 6.172376e-02, 2.170921e-02]),
        ("tdev", [1.687202e-01, 3.563623e-01, 1.253382e00]),
    ],
)
def test_nist_1000_points(stat, published):
    points = deviation(nist_frequencies(), stat, frequency=True, taus_s=[1, 10, 100])
    assert [point.value for point in points] == pytest.approx(published, rel=1e-6)


@pytest.mark.parametrize(
    ("series", "table", "stat"),
    [("counter/tic_phase.txt", f"counter/tic_{stat}.txt", stat) for stat in ("oadev", "mdev", "tdev")]
    + [("phase-dat/PHASE.DAT", f"phase-dat/phase_dat_{s}_octave.txt", s) for s in DEVIATIONS],
)
def test_stable32_tables(reference_data, linkcal, series, table, stat):
    folder = reference_data / "stability"
    points = linkcal("stability", folder / series, "--stat", stat, "--tau0", 1, "--json").json["points"]
    for (_, tau_s, n, alpha, low, value, high), point in zip(np.loadtxt(folder / table), points, strict=False):
        assert point["tau_s"] == tau_s
        assert point["n"] == n
        assert point["alpha"] == alpha
        assert point["value"] == pytest.approx(value, rel=1e-4, abs=0)
        if stat == "totdev" and tau_s <= 2:
            # Stable32's limits are too narrow here. Ours are those of OADEV, which has nearly the same terms.
            allan_low, allan, allan_high = np.loadtxt(folder / "phase-dat/phase_dat_oadev_octave.txt")[
                int(tau_s) - 1, 4:
            ]
            assert point["low"] == pytest.approx(low, rel=0.01, abs=0)
            assert point["high"] == pytest.approx(high, rel=0.01, abs=0)
            low, high = value * allan_low / allan, value * allan_high / allan
        assert point["low"] == pytest.approx(low, rel=0.002, abs=0)
        assert point["high"] == pytest.approx(high, rel=0.002, abs=0)


@pytest.mark.parametrize("stat", [*DEVIATIONS, "mtie"])
@pytest.mark.parametrize("frequency", [False, True])
def test_against_allantools(stat, frequency):
    samples, taus_s = power_law_phase(1, 700) + 1e3 * (stat != "mtie"), [30, 90, 210, 960, 3000]
    kind = "freq" if frequency else "phase"
    samples -= samples.mean() * (stat == "mtie")  # allantools takes a frequency's mean off, which MTIE must keep
    _, theirs, _, counts = getattr(allantools, stat)(samples, rate=1 / 30, data_type=kind, taus=taus_s)
    ours = deviation(samples, stat, tau0_s=30, frequency=frequency, taus_s=taus_s)
    assert [(point.value, point.n) for point in ours] == [
        (pytest.approx(v), n) for v, n in zip(theirs, counts, strict=True)
    ]


@pytest.mark.parametrize("alpha", [2, 1, 0, -1, -2])
def test_noise_type_and_degrees_of_freedom(alpha):
    assert [point.alpha for point in deviation(power_law_phase(alpha, 8000), "oadev", taus_s=[1, 2])] == [alpha] * 2
    for m in (1, 16, 512):
        for overlapping, modified, terms in ((True, True, 8001 - 3 * m), (True, False, 8000 - 2 * m)):
            theirs = allantools.edf_greenhall(alpha, 2, m, 8000, overlapping, modified)
            assert degrees_of_freedom(alpha, m, terms, overlapping, modified) == pytest.approx(theirs, rel=0.02)


def test_stable32s_mtie(reference_data, linkcal):
    folder = reference_data / "stability" / "phase-dat"
    points = {
        one["tau_s"]: one
        for one in linkcal("stability", folder / "PHASE.DAT", "--stat", "mtie", "--json").json["points"]
    }
    for _, tau_s, n, value in np.loadtxt(folder / "phase_dat_mtie.txt"):
        assert points[tau_s]["n"] == n
        assert points[tau_s]["value"] == pytest.approx(value, rel=1e-4)
        assert points[tau_s]["low"] is None


@pytest.mark.long
@pytest.mark.parametrize("alpha", [2, 1, 0, -1, -2])
@pytest.mark.parametrize("stat", ["oadev", "mdev", "hdev"])
def test_with_a_tenth_missing_the_limits_hold_as_often_as_they_should(stat, alpha):
    case = Case(2048, 150, missing=0.1)
    shares = covered_shares(case, stat, alpha, simulated_phases(case, alpha), taus_s=[1, 4, 16])
    assert np.mean(list(shares.values())) == pytest.approx(0.683, abs=0.08)


@pytest.mark.parametrize(
    ("case", "stat", "alpha", "taus_s"),
    [
        (Case(600, 400), "oadev", 1, [32, 128, 256]),  # easily taken for white PM
        (Case(600, 400), "totdev", 2, [16, 256]),  # the two end samples make most of the scatter
        (Case(600, 400), "totdev", 0, [1, 2]),
        (Case(64, 400), "ohdev", 1, [4, 16]),  # the noise type is often uncertain
        (Case(100, 400), "mdev", -2, [32]),  # about one degree of freedom
        (Case(256, 250, missing=0.1, frequency=True), "oadev", 2, [16, 32]),  # the gaps add more than the noise
    ],
)
def test_limits_hold_the_truth_in_58_to_78_percent_of_runs(case, stat, alpha, taus_s):
    shares = covered_shares(case, stat, alpha, simulated_phases(case, alpha), taus_s)
    assert shares == pytest.approx(dict.fromkeys(taus_s, 0.68), abs=0.10)


@pytest.mark.parametrize("alpha", [2, 1, 0, -1, -2])
def test_expected_squares_are_those_of_simulated_noise(alpha):
    phase = power_law_phase(alpha, 2**16, seed=1)
    differences = phase[8:] - 2 * phase[4:-4] + phase[:-8]
    sums = np.convolve(differences, np.ones(4), "valid")
    assert np.mean(differences**2) == pytest.approx(expected_square(alpha, 4, 2, modified=False), rel=0.04)
    assert np.mean(sums**2) == pytest.approx(expected_square(alpha, 4, 2, modified=True), rel=0.04)


@pytest.mark.parametrize("alpha", [2, 1, 0, -1, -2])
@pytest.mark.parametrize("missing", [0, 0.4])
def test_the_noise_type_is_found_at_every_tau_despite_a_drift(alpha, missing):
    phase = power_law_phase(alpha, 3000, seed=1) + 0.5 * np.arange(3000) ** 2
    phase[np.random.default_rng(1).random(3000) < missing] = np.nan
    assert {point.alpha for point in deviation(phase, "ohdev")} == {alpha}


def test_the_noise_type_follows_a_change_with_tau():
    phase = power_law_phase(2, 10_000, seed=1) + 0.003 * power_law_phase(-2, 10_000, seed=2)
    assert [point.alpha for point in deviation(phase, "oadev", taus_s=[1, 4, 512, 4096])] == [2, 2, -2, -2]


def test_a_point_does_not_depend_on_the_other_taus():
    phase = power_law_phase(1, 1000, seed=1)
    for point in deviation(phase, "oadev"):
        assert deviation(phase, "oadev", taus_s=[point.tau_s]) == [point]


def test_frequency_and_phase_give_the_same_limits():
    phase = power_law_phase(1, 1000, seed=1)
    of_phase = [point.high for point in deviation(phase, "oadev")]
    assert [point.high for point in deviation(np.diff(phase), "oadev", frequency=True)] == pytest.approx(of_phase)


def test_an_unknown_noise_type_widens_the_limits_and_is_named(tmp_path, linkcal):
    phase = power_law_phase(0, 6, seed=1)
    point = deviation(phase, "oadev")[0]
    edf = degrees_of_freedom(2, 1, point.n, overlapping=True, modified=False)  # white PM has the fewest at tau0
    assert point.alpha is None
    assert point.high == pytest.approx(point.value * np.sqrt(edf / chi2.ppf(0.1585, edf)))
    np.savetxt(tmp_path / "short", phase)
    assert "noise type is uncertain" in linkcal("stability", tmp_path / "short", "--stat", "oadev").out


def test_mdev_of_frequencies_with_too_many_gaps_says_so(tmp_path, linkcal):
    samples = np.diff(power_law_phase(0, 2000, seed=1))
    samples[np.random.default_rng(1).random(len(samples)) < 0.4] = np.nan
    whole, partial = deviation(samples, "mdev", frequency=True, taus_s=[1, 8])
    assert noise_name(whole) == "white FM"
    assert noise_name(partial) == "too many gaps"
    assert partial.low is None
    assert partial.high is None
    np.savetxt(tmp_path / "gaps", samples)
    files = ["--out", tmp_path / "out.csv", "--svg", tmp_path / "out.svg"]
    assert "far too high" in linkcal("stability", tmp_path / "gaps", "--stat", "mdev", "--frequency", *files).out


@pytest.mark.parametrize("frequency", [False, True])
@pytest.mark.parametrize("stat", DEVIATIONS)
def test_gaps_cost_neither_the_long_taus_nor_the_value(stat, frequency):
    samples = (
        np.diff(power_law_phase(0, 20_000)) + 1e3 if frequency else power_law_phase(0, 20_000) + 1e3 * np.arange(20_000)
    )
    whole = deviation(samples, stat, frequency=frequency, taus_s=[1, 8, 64])
    samples[np.random.default_rng(0).random(len(samples)) < 0.1] = samples[5000:5500] = np.nan
    gapped = deviation(samples, stat, frequency=frequency, taus_s=[1, 8, 64])
    assert [point.value for point in gapped] == pytest.approx([point.value for point in whole], rel=0.08)


def test_uneven_tags_do_not_turn_a_frequency_offset_into_noise(tmp_path, linkcal):
    random = np.random.default_rng(0)
    seconds = np.cumsum(random.uniform(1, 19, 3000))
    np.savetxt(
        tmp_path / "uneven", np.column_stack([seconds, 50 * seconds + random.normal(size=3000)]), header="t/s phase"
    )
    run = linkcal("stability", tmp_path / "uneven", "--stat", "tdev", "--json")
    assert run.json["points"][0]["value"] == pytest.approx(1, abs=0.15)
    assert "uneven" in run.err


@pytest.mark.parametrize("alpha", [1, 0])
def test_offset_and_drift_come_with_honest_uncertainties(alpha):
    seconds = 300.0 * (np.arange(2000) - 999.5)
    true_s = 3e-13 * seconds + 4.87e-15 / 86400 * seconds**2 / 2
    trends = [trend_of(true_s + 1e-11 * power_law_phase(alpha, 2000, seed), 300) for seed in range(100)]
    pulls = [
        ((one.frequency_offset - 3e-13) / one.u_frequency_offset, (one.drift_per_day - 4.87e-15) / one.u_drift_per_day)
        for one in trends
    ]
    assert np.mean(np.abs(pulls) < 2, axis=0).min() >= 0.85
    assert np.median(np.abs(pulls), axis=0).min() > 0.35


def test_series_are_detrended_overlaid_and_exported(tmp_path, linkcal):
    noise = power_law_phase(0, 500)
    np.savetxt(tmp_path / "clean", noise)
    np.savetxt(tmp_path / "drifting $1", noise + 0.3 * np.arange(500) ** 2)
    files = ["--out", tmp_path / "out.csv", "--svg", tmp_path / "out.svg", "--spec", "Maser: 1 2, 100 0.2"]
    run = linkcal(
        "stability",
        tmp_path / "clean",
        tmp_path / "drifting $1",
        "--stat",
        "oadev",
        "--remove",
        "drift",
        *files,
        "--json",
    )
    clean, drifting = ([point["value"] for point in one["points"]] for one in run.json["series"])
    assert drifting == pytest.approx(clean)
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 2 * len(clean)
    assert all(name in (tmp_path / "out.svg").read_text() for name in ("Maser", "drifting $1"))


def test_terms_that_touch_a_gap_are_left_out():
    phase = power_law_phase(2, 1000)
    whole = deviation(phase, "oadev")[0]
    phase[500] = np.nan
    gapped = deviation(phase, "oadev")[0]
    assert gapped.n == whole.n - 3
    assert gapped.value == pytest.approx(whole.value, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"stat": "tdv"}, 'Did you mean "tdev"'),
        ({"samples": [1, 2]}, "too short"),
        ({"tau0_s": 0}, "positive"),
        ({"taus_s": [1.5]}, "whole multiple"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        processing.deviation(**{"samples": range(20), "stat": "tdev"} | arguments)
