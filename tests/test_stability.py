import allantools
import numpy as np
import pytest

import processing
from processing import InputError, deviation
from processing.stability.confidence import degrees_of_freedom


def nist_frequencies():
    """NIST SP 1065, section 12.4."""
    numbers = [1234567890]
    for _ in range(999):
        numbers.append(16807 * numbers[-1] % 2147483647)
    return np.array(numbers) / 2147483647


def power_law_phase(alpha, count, seed=0):
    white = np.random.default_rng(seed).normal(size=2 * count)
    steps = np.arange(1, 2 * count)
    response = np.concatenate([[1], np.cumprod((steps - 1 + (2 - alpha) / 2) / steps)])  # Kasdin's filter
    return np.fft.irfft(np.fft.rfft(white, 4 * count) * np.fft.rfft(response, 4 * count))[count : 2 * count]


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
    + [("phase-dat/PHASE.DAT", f"phase-dat/phase_dat_{s}_octave.txt", s) for s in ("adev", "oadev", "mdev", "tdev")],
)
def test_stable32_tables(reference_data, linkcal, series, table, stat):
    folder = reference_data / "stability"
    points = linkcal("stability", folder / series, "--stat", stat, "--tau0", 1, "--json").json["points"]
    for (_, tau_s, n, alpha, low, value, high), point in zip(np.loadtxt(folder / table), points, strict=False):
        assert (point["tau_s"], point["n"], point["alpha"]) == (tau_s, n, alpha)
        assert point["value"] == pytest.approx(value, rel=1e-4, abs=0)
        assert (point["low"], point["high"]) == pytest.approx((low, high), rel=0.002, abs=0)


@pytest.mark.parametrize("stat", ["adev", "oadev", "mdev", "tdev"])
@pytest.mark.parametrize("frequency", [False, True])
def test_against_allantools(stat, frequency):
    samples, taus_s = power_law_phase(1, 700) + 1e3, [30, 90, 210, 960, 3000]
    kind = "freq" if frequency else "phase"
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


@pytest.mark.parametrize("stat", ["adev", "oadev", "mdev"])
def test_phase_lost_in_a_frequency_gap_does_not_count(stat):
    frequency = np.r_[np.full(40, 1.0), np.nan, np.full(40, 2.0)]
    assert max(point.value for point in deviation(frequency, stat, frequency=True)) < 1e-12


def test_terms_that_touch_a_gap_are_left_out():
    phase = power_law_phase(2, 1000)
    whole = deviation(phase, "oadev")[0]
    phase[500] = np.nan
    gapped = deviation(phase, "oadev")[0]
    assert (gapped.n, gapped.value) == (whole.n - 3, pytest.approx(whole.value, rel=0.01))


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
