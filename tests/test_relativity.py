import numpy as np
import pytest

import processing
from processing.formats.files.sources import read_one
from processing.formats.rinex.clocks import read_clocks
from processing.physics import relativity
from processing.physics.frames import EARTH_GM_M3_S2, length
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.relativity.orbit_clock import power_spectrum
from processing.simulation.constellation import CONSTELLATIONS
from processing.simulation.products import product_files

MJD = 60700
GPS = CONSTELLATIONS["GPS"]


@pytest.fixture
def orbit(tmp_path):
    (path := tmp_path / "orbit.sp3").write_bytes(next(iter(product_files(MJD).values())))
    return path


def kepler_clock(seconds):
    """Of G01, in s."""
    anomaly = mean = GPS.angles_rad(seconds, np.array(0))[0]
    for _ in range(6):
        anomaly = mean + GPS.eccentricity * np.sin(anomaly)
    return relativity.kepler_term_s(GPS.semi_major_axis_m, GPS.eccentricity, np.sin(anomaly), EARTH_GM_M3_S2)


def clock_text():
    seconds = np.arange(0, 84000, 300.0)
    values_ns = 1e9 * kepler_clock(MJD * 86400 + seconds) + 5e4 + 0.01 * seconds + 1e-8 * seconds**2
    return "".join(f"{MJD + s / 86400:.8f} {value:.4f}\n" for s, value in zip(seconds, values_ns, strict=True))


def test_the_papers_figures(linkcal):
    found = linkcal("relativity", "--height", 2000, "--json").json
    gps, glonass, galileo = found["constellations"][:3]
    assert [
        f"{galileo[f'{name}_shift']:.{digits}e}"
        for name, digits in (("gravitational", 4), ("velocity", 3), ("total", 4))
    ] == ["5.4590e-10", "-7.371e-11", "4.7219e-10"]
    assert f"{gps['total_shift']:.4e}" == "4.4647e-10"
    assert round(gps["shapiro_mm"], 1) == 18.7
    assert [one["eccentricity_ns"] for one in (gps, glonass, galileo)] == pytest.approx([46, 45, 49], rel=0.02)
    assert [one["sagnac_ns"] for one in (gps, glonass, galileo)] == pytest.approx([136, 131, 155], rel=0.02)
    assert found["ground_shift"] == pytest.approx(9.803 * 2000 / SPEED_OF_LIGHT_M_S**2, rel=1e-3, abs=0)
    assert "4.7219e-10" in linkcal("relativity").out


def test_both_forms_of_the_eccentricity_and_sagnac_terms_agree():
    seconds, number = MJD * 86400 + np.arange(0, 43200, 600.0), np.array(0)
    position_m = GPS.positions_m(seconds, number)
    velocity_m_s = GPS.positions_m(seconds, number, 0.5) - GPS.positions_m(seconds, number, -0.5)
    assert relativity.eccentricity_term_s(position_m, velocity_m_s) == pytest.approx(kepler_clock(seconds), abs=1e-13)
    ground_m = np.array([4e6, 1e6, 4.9e6])
    longer_m = length(relativity.in_frame_of_reception(position_m, ground_m) - ground_m) - length(position_m - ground_m)
    assert longer_m == pytest.approx(SPEED_OF_LIGHT_M_S * relativity.sagnac_s(position_m, ground_m), abs=0.001)


def test_the_acceleration_terms_in_a_circular_equatorial_orbit():
    radius_m = 7e6
    speed_m_s, c2 = np.sqrt(EARTH_GM_M3_S2 / radius_m), SPEED_OF_LIGHT_M_S**2
    states = np.array([[radius_m, 0, 0], [0, speed_m_s, 0], [1.496e11, 0, 0], [0, 29785, 0]])
    schwarzschild, dragging, geodetic = relativity.acceleration_terms_m_s2(*states)
    assert 1e9 * schwarzschild == pytest.approx([3e9 * EARTH_GM_M3_S2**2 / c2 / radius_m**3, 0, 0])
    assert 1e9 * dragging == pytest.approx([2e9 * EARTH_GM_M3_S2 * 9.8e8 * speed_m_s / c2 / radius_m**3, 0, 0])
    precession_rad_s = np.radians(19.2e-3 / 3600) / (365.25 * 86400)
    assert 1e12 * geodetic == pytest.approx([-2e12 * precession_rad_s * speed_m_s, 0, 0], rel=0.01)


def test_a_clock_series_loses_its_term_with_the_right_sign(orbit, tmp_path, linkcal):
    (clock := tmp_path / "clock.txt").write_text(clock_text())
    found = processing.orbit_clock(orbit, satellite="g1", clock=clock, unit="ns")
    assert found.rate * 1e10 == pytest.approx(4.4645, rel=1e-4)
    assert found.period_s == pytest.approx(43078, rel=1e-4)
    assert found.clock.before.once_per_rev_ns == pytest.approx(18.3, abs=0.05)
    assert found.clock.conventional.once_per_rev_ns == pytest.approx(0, abs=0.01)
    assert found.clock.integrated.once_per_rev_ns == pytest.approx(0, abs=0.01)
    cycles, power_ns2 = power_spectrum(found.clock.series.mjd, found.clock.series.before_ns, found.period_s)
    assert cycles[power_ns2.argmax()] == pytest.approx(1, rel=0.03)
    assert power_ns2.max() == pytest.approx(18.3**2 / 2, rel=0.03)
    options = ["--sat", "G01", "--clock", clock, "--unit", "ns", "--conventional-applied", "--json"]
    published = linkcal("relativity", orbit, *options).json["clock"]
    assert published["conventional"] == pytest.approx(published["before"])
    assert not found.warnings
    lines = clock_text().splitlines(keepends=True)
    clock.write_text("".join(lines[:10] + lines[-10:]))
    assert "too little" in processing.orbit_clock(orbit, satellite="G01", clock=clock, unit="ns").warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "which satellite"),
        (["--sat", "L09"], "no satellite L09"),
        (["--sat", "G01", "--days", "0.2"], "one revolution"),
        (["--sat", "G01", "--clock", __file__], "needs its unit"),
    ],
)
def test_what_is_lacking_is_named(orbit, linkcal, options, message):
    outcome = linkcal("relativity", orbit, *options)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("name", "rate", "amplitudes_ns"),
    [("GRAA*", -2.7446e-10, (3.31, 0.27, 3.31, 0.55)), ("grgja2*", -1.6505e-10, (0.12, 0.19, 0.12, 0.38))],
)
def test_real_low_orbits(reference_data, linkcal, name, rate, amplitudes_ns):
    path = next((reference_data / "orbiters").glob(name))
    found = linkcal("relativity", path, "--json").json
    assert found["rate"] == pytest.approx(rate, abs=1e-14)
    assert [*found["integrated"].values(), *found["conventional"].values()] == pytest.approx(amplitudes_ns, abs=0.02)
    terms = processing.orbit_clock(path).series
    apart_ns = np.std(terms.integrated_ns - terms.conventional_ns) * np.sqrt(2)
    assert apart_ns == pytest.approx(amplitudes_ns[1] + amplitudes_ns[3], abs=0.05)  # their signs are opposite


def test_integration_takes_the_j2_term_out_of_real_galileo_clocks(reference_data):
    folder, left_ns = reference_data / "gnss/esbc-2020", []
    clock_file = next(folder.glob("*CLK*"))
    for name in read_clocks(read_one(clock_file), systems="E").names:
        clock = processing.orbit_clock(folder / "*SP3*", satellite=name, clock=clock_file).clock
        left_ns.append((clock.before.twice_per_rev_ns, clock.integrated.twice_per_rev_ns))
    before_ns, after_ns = np.sqrt(np.mean(np.square(left_ns), axis=0))
    print(before_ns, after_ns)
    assert after_ns < 0.7 * before_ns
