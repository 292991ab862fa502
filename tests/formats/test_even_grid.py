"""Simulated time tags, rounded as a file prints them. Each sample's value is its true place on the grid."""

import numpy as np
import pytest

from processing import InputError
from processing.formats.series.even_grid import evenly_spaced
from processing.formats.series.reader import Series

DAY_S = 86400


def kept_places(count, missing):
    """With samples missing at random, and one long gap."""
    kept = np.random.default_rng(count).random(count) >= missing
    kept[count // 3 : count // 2] = False
    kept[0] = True
    return np.flatnonzero(kept)


def tagged(places, tau0_s, decimals, unit_s=DAY_S):
    tags = np.round(60321.7654321 + places * tau0_s / unit_s, decimals)
    return Series("log", places.astype(float), (tags - tags[0]) * unit_s, ())


def places_of(samples):
    return np.flatnonzero(~np.isnan(samples)).tolist()


@pytest.mark.parametrize("missing", [0.1, 0.5])
@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize(
    ("tau0_s", "decimals"),
    [(0.1, 6), (0.1, 8), (0.25, 6), (1, 5), (1, 7), (2, 5), (10, 4), (16, 4), (30, 4), (960, 5), (DAY_S, 4)],
)
def test_tau0_is_found_behind_rounded_mjds_with_gaps(tau0_s, decimals, is_given, missing):
    places = kept_places(1500, missing)
    samples, found_s, warnings = evenly_spaced(tagged(places, tau0_s, decimals), tau0_s if is_given else None)
    assert found_s == tau0_s
    assert places_of(samples) == places.tolist()
    assert samples[places].tolist() == places.tolist()
    assert warnings == []


@pytest.mark.parametrize(("tau0_s", "decimals", "unit_s"), [(2.5, 0, 1), (1 / 3, 1, 1), (12.3456, 4, DAY_S)])
def test_spacings_that_are_not_round(tau0_s, decimals, unit_s):
    places = kept_places(3000, 0.3)
    samples, found_s, _ = evenly_spaced(tagged(places, tau0_s, decimals, unit_s))
    assert found_s == pytest.approx(tau0_s, rel=1e-4)
    assert places_of(samples) == places.tolist()


def test_whole_seconds_keep_their_gaps():
    places = np.delete(np.arange(1000), 500)  # a spacing of 1.001 s would fit without a gap
    samples, found_s, warnings = evenly_spaced(tagged(places, 1, 0, unit_s=1))
    assert found_s == 1
    assert places_of(samples) == places.tolist()
    assert warnings == []


def test_two_readings_of_the_same_tags_are_both_named():
    series = tagged(np.arange(200), 1.5, 0, unit_s=1)  # or 1 s, with every third sample missing
    assert "1 s as well as 1.5 s" in evenly_spaced(series)[2][0]
    for tau0_s in (1, 1.5):
        _, spacing_s, warnings = evenly_spaced(series, tau0_s)
        assert spacing_s == tau0_s
        assert warnings == []


def test_a_few_coarse_tags_do_not_tell_tau0():
    assert "Give tau0" in evenly_spaced(tagged(np.array([0, 1, 3, 4, 7, 8]), 1, 5))[2][0]


def test_the_last_digit_of_an_mjd_is_not_taken_for_tau0_in_silence():
    wandering = np.cumsum(np.random.default_rng(0).uniform(1, 1.6, 500))
    assert "do not tell the spacing" in evenly_spaced(tagged(wandering, 1, 5))[2][-1]


@pytest.mark.parametrize(("tau0_s", "decimals", "unit_s"), [(2, 5, DAY_S), (3, 0, 1)])
def test_scattered_tags_are_not_put_on_twice_their_resolution(tau0_s, decimals, unit_s):
    scattered = np.arange(500) + np.random.default_rng(0).normal(scale=0.05, size=500)
    samples, found_s, _ = evenly_spaced(tagged(scattered + 0.1, tau0_s, decimals, unit_s))
    assert found_s == pytest.approx(tau0_s, rel=1e-3)
    assert len(samples) == 500


def test_one_stray_sample_does_not_set_tau0():
    seconds = np.insert(30 * np.arange(200), 51, 1501)
    assert evenly_spaced(tagged(seconds, 1, 0, unit_s=1))[1] == pytest.approx(30, rel=0.01)


@pytest.mark.parametrize(("true_s", "given_s"), [(1, 2), (1, 0.5), (1, 1.1), (2, 1), (30, 10), (30, 1)])
def test_a_tau0_that_does_not_fit_is_refused(true_s, given_s):
    with pytest.raises(InputError, match=f"are {true_s} s apart"):
        evenly_spaced(tagged(kept_places(1500, 0.2), true_s, 5), given_s)
