from dataclasses import replace

import numpy as np
import pytest

import processing
from benchmarks.false_findings import visits_with_findings
from processing.calibration.difference.counter import evaluate_readings
from processing.calibration.evaluation import evaluate_trip
from processing.formats.campaign.schema import Visit
from processing.formats.cggtts.writer import write_cggtts
from processing.formats.series.reader import read_series_source
from processing.physics.frames import local_axes
from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip
from tests.calibration.test_ppp_links import with_campaign
from tests.samples import read, source

PAIRS = {"cepnt": ("cepnt/GZTF01*", "cepnt/GZTF02*"), "nmia": ("nmia/javad/*", "nmia/trimble/*")}


def spoiled(content, added_ns):
    """REFSYS changed in the text itself, dithered so that rounding to 0.1 ns biases nothing."""
    lines, random = content.decode().splitlines(), np.random.default_rng(0)
    for row, line in enumerate(lines):
        if line[7:12].isdigit() and line[13:19].isdigit():
            mjd = int(line[7:12]) + int(line[13:15]) / 24 + int(line[15:17]) / 1440
            elevation, azimuth = np.radians([int(line[25:28]) / 10, int(line[29:33]) / 10])
            sight = np.array(
                [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
            )
            tenths = int(np.floor(10 * added_ns(mjd, sight) + random.random()))
            lines[row] = f"{line[:53]}{int(line[53:64]) + tenths:+11d}{line[64:]}"
    return "\n".join([*lines, ""]).encode()


@pytest.fixture
def real(reference_data, tmp_path):
    def ccd(pair, added_ns=lambda *_: 0, **options):
        a, b = (sorted((reference_data / "cggtts").glob(pattern)) for pattern in PAIRS[pair])
        (tmp_path / pair).mkdir(exist_ok=True)
        for path in a:
            (tmp_path / pair / path.name).write_bytes(spoiled(path.read_bytes(), added_ns))
        return processing.ccd(tmp_path / pair, b, **options)

    return ccd


def of_kind(result, kind):
    return [finding for finding in result.findings if finding.kind == kind]


def test_the_untouched_pairs(real):
    assert [finding.kind for finding in real("cepnt").findings] == ["short-span"]
    assert np.abs(real("cepnt").position.offset_m).max() < 0.03
    nmia = real("nmia")
    assert 2.1 < nmia.position.ns_per_m[2] < 2.2
    assert nmia.position_offset_m["north"] == pytest.approx(-1.0, abs=0.1)
    assert len(of_kind(nmia, "position")) == 1


@pytest.mark.parametrize("days", [0.15, 0.6, 1.0, 1.37, 1.8])
def test_a_step_of_1_ns_in_real_files(real, days):
    """Not on the nmia pair, whose difference scatters by 2 ns over hours."""
    [step] = of_kind(real("cepnt", lambda mjd, _: mjd >= 60302 + days), "step")
    assert step.size_ns == pytest.approx(1, abs=0.15)
    assert step.mjd_utc == pytest.approx(60302 + days, abs=2 * 960 / 86400)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("error_m", [(0.5, 0, 0), (0, -0.5, 0), (0, 0, 0.5)])
def test_a_position_error_in_real_files(real, pair, error_m):
    clean, wrong = real(pair), real(pair, lambda _, sight: sight @ error_m / 0.299792458)
    assert np.subtract(wrong.position.offset_m, clean.position.offset_m) == pytest.approx(error_m, abs=0.01)
    assert wrong.position.bias_ns - clean.position.bias_ns == pytest.approx(
        wrong.raw_mean_ns - clean.raw_mean_ns, abs=0.02
    )
    assert pair == "nmia" or {finding.kind for finding in wrong.findings} == {"short-span", "position"}


@pytest.mark.parametrize(("pair", "first_mjd"), [("cepnt", 60302), ("nmia", 57490)])
def test_20_ps_per_kelvin_in_real_files(real, tmp_path, pair, first_mjd):
    def celsius(mjd):
        return 20 + 8 * np.sin(2 * np.pi * mjd) + 8 * np.sin(2 * np.pi * mjd / 0.7)

    log = tmp_path / "log.csv"
    log.write_text(
        "MJD;T / °C\n"
        + "".join(f"{mjd:.5f};{celsius(mjd):.2f}\n".replace(".", ",") for mjd in first_mjd + np.arange(-1, 300) / 144)
    )
    clean, warm = (
        real(pair, temperature=log),
        real(pair, lambda mjd, _: 0.020 * celsius(mjd + 390 / 86400), temperature=log),
    )
    assert warm.temperature.coefficient_ps_k - clean.temperature.coefficient_ps_k == pytest.approx(20, rel=0.1)
    assert pair == "nmia" or (len(of_kind(warm, "temperature")), of_kind(clean, "temperature")) == (1, [])


@pytest.mark.long
def test_clean_simulated_visits_seldom_raise_anything():
    assert len(visits_with_findings(100)) <= 5


@pytest.fixture(scope="module")
def trip():
    """Home with two fixed receivers, and home again."""
    example = three_laboratories(days=4)
    site = replace(
        example.stays[0].site,
        receivers=tuple(replace(one, signals=("GPS:L3P",)) for one in example.stays[0].site.receivers),
    )
    stays = tuple(replace(example.stays[n], site=site) for n in (0, 3))
    return simulate_trip(replace(example, travelling=replace(example.travelling, signals=("GPS:L3P",)), stays=stays))


def run(trip, part="", edit=None, **files):
    files = {path: edit(content) if edit and part in path else content for path, content in trip.files.items()} | files
    trip = replace(trip, files={path: content for path, content in files.items() if content})
    return evaluate_trip(trip.campaign, trip.read)


def test_a_clean_trip_is_ready_to_ship(trip):
    result = run(trip)
    assert result.findings == ()
    assert [one.ready for one in result.readiness] == [True, True]


WANDER = np.cumsum(np.random.default_rng(1).normal(0, 0.5, 2000))


@pytest.mark.parametrize("code", ["TRAV", "SA02"])
@pytest.mark.parametrize(
    ("kind", "added_ns", "cost_ns"),
    [
        ("step", lambda mjd, _: 1.0 * (mjd > 60702.3), 1.0),
        ("drift", lambda mjd, _: 0.3 * (mjd - 60702), 1.2),
        ("daily", lambda mjd, _: 0.6 * np.sin(2 * np.pi * mjd), 0.6),
        ("clock", lambda mjd, _: 50 * (mjd - 60702), 200),
        ("clock", lambda mjd, _: WANDER[int((mjd - 60700) * 90)], None),
        ("closure", lambda *_: 0.9, 0.9),
    ],
)
def test_the_receiver_that_moved_is_named(trip, code, kind, added_ns, cost_ns):
    result = run(trip, f"1-SIMA/{code}", lambda content: spoiled(content, added_ns))
    found = [finding for finding in result.findings if finding.kind == kind or finding.visit == 1]
    assert [(finding.kind, finding.receiver) for finding in found] == [(kind, "SA01")] * (code == "TRAV") + [
        (kind, "SA02")
    ]
    assert f"so {code} is the one that moved" in found[0].seen
    assert cost_ns is None or found[0].cost_ns == pytest.approx(cost_ns, rel=0.3)
    assert any(found[0].message in warning for warning in result.warnings)


def test_a_step_that_is_too_small_to_matter_is_no_finding(trip):
    assert not run(trip, "1-SIMA/SA02", lambda content: spoiled(content, lambda mjd, _: 0.15 * (mjd > 60702))).findings


def test_files_in_the_wrong_place(trip):
    own, other = "1-SIMA/SA01/GZSA0160.701", "1-SIMA/TRAV/GZTRAV60.701"
    assert {"same-file", "misfiled"} <= {
        finding.kind for finding in run(trip, **{own: trip.files[other] + b"\n"}).findings
    }
    assert {"gap", "short-span"} == {finding.kind for finding in run(trip, **{own: None}).findings}
    places = {"1-SIMA/SA01": "1-SIMA/TRAV", "1-SIMA/TRAV": "1-SIMA/SA01"}
    swapped = {f"{places.get(path[:11], path[:11])}/{path[-3:]}": content for path, content in trip.files.items()}
    assert of_kind(run(replace(trip, files=swapped)), "misfiled")[0].receiver == "SA01"

    def thinned(content):
        tracks = read(content).tracks
        return write_cggtts(tracks.select(tracks.elevation_deg > 45)).encode()

    assert of_kind(run(trip, "1-SIMA/SA02", thinned), "few-tracks")


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        (b"182.6 ns", b"184.6 ns", {"header-delays", "register-delays"}),
        (b"Z = +50029", b"Z = +50028", {"header-position", "register-position"}),
        (b"REF = UTC(SIMA)", b"REF = HM2", {"header-reference"}),
    ],
)
def test_headers_that_change_or_differ_from_the_register(trip, old, new, kinds):
    result = run(trip, "GZSA0160.742", lambda content: content.replace(old, new))
    assert {finding.kind for finding in result.findings} == kinds


def test_better_coordinates_correct_the_tracks_and_a_finding_can_be_accepted(trip):
    stays = (replace(trip.scenario.stays[0], position_error_m=(0.4, 0, 1.0)), trip.scenario.stays[1])
    wrong = simulate_trip(replace(trip.scenario, stays=stays))
    result = run(wrong)
    assert "so TRAV has the wrong coordinates" in of_kind(result, "position")[0].seen
    header_m = read(wrong.files["1-SIMA/TRAV/GZTRAV60.700"]).tracks.headers[0].position_m
    better_m = (header_m - np.array([0.4, 0, 1.0]) @ local_axes(header_m)).tolist()
    mended = run(with_campaign(wrong, lambda document: document["visit"][0].update(travelling_position_m=better_m)))
    assert mended.findings == ()
    assert mended.differences[0].mean_ns == pytest.approx(run(trip).differences[0].mean_ns, abs=0.01)
    accepted = [
        {"key": "position:SA01", "reason": "Known"},
        {"key": "position:SA02", "reason": "Small", "up_to_ns": 1.0},
    ]
    decided = run(with_campaign(wrong, lambda document: document["visit"][0].update(accepted=accepted)))
    assert [finding.accepted for finding in of_kind(decided, "position")] == ["Known", ""]


def readings(text, unit):
    return evaluate_readings(read_series_source(source(text)), unit)


def test_readings_give_mean_jitter_and_rate():
    found = readings("".join(f"{57.8 + 0.002 * n + 0.02 * (-1) ** n:.3f}\n" for n in range(21)) + "9.9E37\n", "ns")
    assert found.readings == pytest.approx(21, abs=1e-3)
    assert found.mean_ns == pytest.approx(57.821, abs=1e-3)
    assert found.jitter_ns == pytest.approx(0.0239, abs=1e-3)
    assert found.rate_ps_s == pytest.approx(2.0, abs=1e-3)


def test_readings_near_1_s_are_negative():
    assert readings("0.99999998761\n0.99999998763\n0.99999998765\n", "s").mean_ns == pytest.approx(-12.37, abs=1e-5)
    assert readings("0,99999999997\n0,00000000001\n0,00000000005\n", "s").mean_ns == pytest.approx(0.01, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("57.1\n57.2\n57.1\n", "s", "within 1 s"),
        ("5.7e-8\n5.8e-8\n5.7e-8\n", "ns", "below 1 ps"),
        ("TI (ps)\n57\n58\n57\n", "ns", "another unit"),
        ("57 ps\n58 ps\n57 ps\n", "ns", "another unit"),
        ("0.51\n0.73\n0.62\n", "s", "scatter"),
    ],
)
def test_a_wrong_unit_is_refused(text, unit, cause):
    with pytest.raises(processing.InputError, match=cause):
        readings(text, unit)


def test_delta_t0_follows_from_the_runs(trip):
    known = {"readings": 100, "reference_delay_ns": 10.0, "receiver_delay_ns": 1.5}
    runs = [
        {"when": "before", "mean_ns": 14.5, "jitter_ns": 0.02} | known,
        {"when": "after", "mean_ns": -15.3, "jitter_ns": 0.05, "start": "receiver"} | known,
    ]
    visit = Visit(lab="A", start_mjd=60000, end_mjd=60001, counter=runs)
    assert visit.ref_delay_ns == 23.4
    assert visit.counter_jitter_ns == 0.05
    [finding] = run(with_campaign(trip, lambda document: document["visit"][0].update(counter=runs))).findings
    assert finding.kind == "delta-t0"
    assert finding.cost_ns == pytest.approx(0.8)
