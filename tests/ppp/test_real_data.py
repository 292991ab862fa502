"""One set of defaults on every station."""

import re
from datetime import datetime
from functools import cache

import numpy as np
import pysolid
import pytest

import processing
from processing.formats.files.sources import read_one, read_paths
from processing.formats.rinex.clocks import read_clocks
from processing.physics.frames import local_axes, position_of
from processing.physics.tides import solid_earth_m
from processing.ppp.engine import solve_ppp
from processing.ppp.settings import Settings

STATIONS = {
    "BRUS": ("brus-2011/brus2830*", "igs08_1719*"),
    "BRUS week": ("brus-2011/brus28*", "igs08_1719*"),
    "BRUX": ("brux-roap-2016/brux*o.Z", "igs08_2016*"),
    "ROAP": ("brux-roap-2016/roap*", "igs08_2016*"),
    "BOR1": ("bor1-2024/BOR1*", "igs20*"),
    "ESBC": ("esbc-2020/ESBC*MO*", "igs14*"),
    "WHC1": ("whc1-2013/whc1*", "igs08_1719*"),
}


@pytest.fixture(scope="module")
def solved(reference_data):
    @cache
    def solve(station, **settings):
        gnss, (files, antennas) = reference_data / "gnss", STATIONS[station]
        products = [gnss / files.partition("/")[0], gnss / "models" / antennas, gnss / "models" / "*BLQ*"]
        return processing.solve_ppp(gnss / files, products, **settings)

    return solve


def difference_ns(solution, epochs_ns, clock_ns):
    _, ours, theirs = np.intersect1d(solution.series.epochs_ns, epochs_ns, return_indices=True)
    return solution.series.clock_ns[ours] - clock_ns[theirs]


def between(one, other):
    return difference_ns(one, other.series.epochs_ns, other.series.clock_ns)


def against_igs_ns(solution, reference_data):
    igs = read_clocks(read_one(reference_data / "gnss" / "brus-2011" / "igs16571.clk.gz"), "AR")
    return difference_ns(solution, igs.epochs_ns, 1e9 * igs.offsets_s[:, igs.names.index("BRUS")])


def test_brus_against_the_igs_clock(solved, reference_data):
    errors_ns = against_igs_ns(solved("BRUS"), reference_data)
    assert errors_ns.std() <= 0.025
    assert abs(errors_ns.mean()) <= 0.15
    assert len(errors_ns) >= 0.98 * 288


def test_the_answers_are_never_read(solved, reference_data):
    gnss = reference_data / "gnss"
    products = list(
        read_paths([gnss / "brus-2011" / "igs1657*", gnss / "models" / "igs08_1719*", gnss / "models" / "*BLQ*"])
    )
    products += read_paths([gnss / "brus-2011" / "igs16567*"])
    blind = [type(one)(one.name, b"", re.sub(rb"(?m)^(AR |BRUS.*SOLN STA).*\n", b"", one.content)) for one in products]
    assert (
        np.abs(between(solve_ppp(read_paths([gnss / STATIONS["BRUS"][0]]), blind, Settings()), solved("BRUS"))).max()
        < 1e-9
    )


@pytest.mark.parametrize("station", ["BRUS", "BRUX", "ROAP", "BOR1"])
def test_positions_against_the_igs(solved, reference_data, station):
    folder = reference_data / "gnss" / STATIONS[station][0].partition("/")[0]
    text = read_one(next(path for path in folder.iterdir() if re.search(r"\.(ssc|SNX)", path.name))).text()
    igs_m = [
        float(value)
        for value in re.findall(rf"STA[XYZ] +{station} .* m +\d +(\S+)", text.partition("+SOLUTION/ESTIMATE")[2])[:3]
    ]
    east, north, up = (np.array(solved(station).position_m) - igs_m) @ local_axes(igs_m).T
    assert np.hypot(east, north) <= 0.010
    assert abs(up) <= 0.015


@pytest.mark.parametrize(
    ("station", "rtklib_m"),
    [("ESBC", (3582104.767, 532590.184, 5232755.148)), ("WHC1", (-2488199.448, -4673487.014, 3544649.313))],
)
def test_positions_against_rtklib(solved, station, rtklib_m):
    assert np.linalg.norm(np.array(solved(station).position_m) - rtklib_m) <= 0.020
    assert solved(station).restarts_mjd_gpst == ()


def test_the_link_brux_roap(solved):
    link_ns = between(solved("BRUX"), solved("ROAP"))
    assert link_ns.mean() == pytest.approx(197.7, abs=0.2)
    assert processing.deviation(link_ns * 1e-9, "adev", tau0_s=300)[0].value <= 5.5e-14


def test_six_days_are_one_batch(solved, reference_data):
    week = solved("BRUS week")
    assert week.last_mjd_gpst - week.first_mjd_gpst > 5.98
    assert week.restarts_mjd_gpst == ()
    assert against_igs_ns(week, reference_data).std() <= 0.035


def test_galileo_alone_follows_gps(solved):
    assert between(solved("ESBC", systems="E"), solved("ESBC")).std() <= 0.150


@pytest.mark.parametrize(
    ("latitude", "longitude", "year", "leap_s"), [(50.8, 4.4, 2011, 15), (-33, 151, 2020, 18), (5, -70, 2024, 18)]
)
def test_solid_tides_against_pysolid(latitude, longitude, year, leap_s):
    span = datetime(year, 3, 5), datetime(year, 3, 7)
    times, *theirs_m = pysolid.calc_solid_earth_tides_point(latitude, longitude, *span, step_sec=900, verbose=False)
    mjd_gpst = np.array([(time - datetime(1858, 11, 17)).total_seconds() + leap_s for time in times]) / 86400
    np.testing.assert_allclose(
        solid_earth_m(position_of(latitude, longitude, 0), mjd_gpst), np.transpose(theirs_m), atol=1e-3
    )


def test_esbc_as_kinematic_stays_at_its_static_position(solved):
    static_m = solved("ESBC").position_m
    east, north, up = ((solved("ESBC", kinematic=True).series.positions_m - static_m) @ local_axes(static_m).T).T
    assert np.mean((np.hypot(east, north) <= 0.05) & (np.abs(up) <= 0.10)) >= 0.95


@pytest.mark.parametrize(("station", "systems", "added"), [("ESBC", "GR", "GLO"), ("BRUX", "GC", "BDS")])
def test_a_further_system_moves_position_and_clock_little(solved, station, systems, added):
    both, gps = solved(station, systems=systems), solved(station)
    assert added in both.system_biases_ns
    assert np.linalg.norm(np.subtract(both.position_m, gps.position_m)) < 0.015
    assert between(both, gps).std() < 0.100
