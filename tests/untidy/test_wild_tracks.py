"""Tracks that disagree with their epoch move neither C nor a link. The data are simulated."""

import numpy as np
import pytest

import processing
from tests.untidy.receivers import ALWAYS
from tests.untidy.standard import TRUE_LINK_NS, standard, told


def one_satellite(size_ns):
    return lambda mjd, prn, code: size_ns * (prn == 11)


def some_tracks(size_ns):
    return lambda mjd, prn, code: size_ns * ((np.round(mjd * 1440) * 7 + prn * 13) % 19 == 0)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return standard(tmp_path_factory.mktemp("clean")).calibrate()


@pytest.mark.parametrize("error", [one_satellite(-45), one_satellite(4), one_satellite(1e6), some_tracks(25)])
def test_wild_tracks_do_not_move_c(trip, clean, error):
    trip.visited.errors.append(error)
    result = trip.calibrate()
    found, expected = (one.delays[0].signals[0].columns for one in (result, clean))
    assert [column.c_ns for column in found] == pytest.approx([column.c_ns for column in expected], abs=0.05)
    assert result.differences[1].ccd.wild_tracks > 10
    assert "wild tracks" in told(result)


def test_clean_tracks_are_all_kept_also_with_wrong_coordinates(trip):
    trip.visited.change(ALWAYS, coordinate_error_m=(3.0, -2.0, 6.0))
    assert [difference.ccd.wild_tracks for difference in trip.calibrate().differences] == [0, 0, 0]


def test_a_satellite_that_is_always_off_is_named_and_the_plain_method_keeps_it(trip, linkcal):
    trip.visited.errors.append(one_satellite(40))
    folder = trip.campaign_file.parent / "visit2"
    sides = "--a", folder / "TR00", "--b", folder / "BB01", "--json"
    robust, plain = linkcal("ccd", *sides).json, linkcal("ccd", *sides, "--keep-wild-tracks").json
    assert robust["wild_satellites_ns"] == {"G11": pytest.approx(-40, abs=0.5)}
    assert "G11" in " ".join(robust["warnings"])
    assert robust["raw_mean_ns"] == plain["raw_mean_ns"]
    assert robust["tracks"] == plain["tracks"]
    assert plain["wild_tracks"] == 0
    assert plain["mean_ns"] < robust["mean_ns"] - 0.5


@pytest.mark.parametrize("mode", ["cv", "av"])
def test_a_link_leaves_wild_tracks_out_too(trip, mode):
    trip.visited.errors.append(one_satellite(80))
    assert trip.link(mode).mean_ns == pytest.approx(TRUE_LINK_NS, abs=0.3)
    assert trip.link(mode, keep_wild_tracks=True).mean_ns > TRUE_LINK_NS + 1


def test_the_real_pairs_have_no_wild_track(reference_data):
    folder = reference_data / "cggtts"
    for a, b in (("cepnt/GZTF01*", "cepnt/GZTF02*"), ("nmia/javad", "nmia/trimble")):
        assert processing.ccd(folder / a, folder / b).wild_tracks == 0
