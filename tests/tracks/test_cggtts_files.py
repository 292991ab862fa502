import io
from dataclasses import replace
from functools import cache

import numpy as np
import pycggtts
import pytest

import processing
from processing.formats.cggtts.delay_lines import parse_delay_lines
from processing.formats.cggtts.reader import read_cggtts_source
from processing.formats.rinex.observation_writer import write_observations
from processing.physics.delays import Delays
from processing.physics.frames import local_axes
from processing.simulation.environment import clock_ns, ionosphere_l1_ns
from processing.simulation.navigation import navigation_file
from processing.simulation.tracks import antenna_position_m
from processing.tracks.cggtts_files import FileSettings, make_cggtts
from tests.ppp.simulated import MJD, RECEIVER, SITE, hours, observed
from tests.samples import source

POSITION_M = tuple(antenna_position_m(SITE, RECEIVER))


def made(*days, delays=RECEIVER.true, navigation=None, **settings):
    navigation = navigation or [navigation_file(MJD + number) for number in range(len(days))]
    observations = [source(write_observations(day), f"day{number}") for number, day in enumerate(days)]
    settings = FileSettings(**{"position_m": POSITION_M, "signals": ("GPS:L3P",)} | settings)
    return make_cggtts(observations, map(source, navigation), settings, lambda *_: delays)


def tracks_of(file):
    read = read_cggtts_source(source(file.text))
    assert not read.warnings
    return read.tracks


@cache
def usual():
    return tracks_of(made(observed(interval_s=30)).files[0])


def assert_follows_the_format(text, mjd):
    """By the standard's own words, apart from our reader."""
    header, _, body = text.partition("\n\n")
    assert f"{sum(header[:-2].replace(chr(10), '').encode()) % 256:02X}" == header[-2:]
    minutes = {(2 + 16 * number - 4 * (mjd - 50722)) % 1436 for number in range(89)}
    lines = body.splitlines()[2:]
    for line in lines:
        minute = 60 * int(line[13:15]) + int(line[15:17])
        assert f"{sum(line[:-2].encode()) % 256:02X}" == line[-2:]
        assert line[7:12] == str(mjd)
        assert line[17:24] == "00  780"
        assert minute in minutes or (minute == 1438 and 2 in minutes)
    assert len(pycggtts.load(io.BytesIO(text.encode())).tracks) == len(lines)


@pytest.mark.parametrize("signal", ["GPS:L3P", "GAL:L3E"])
def test_tracks_give_the_true_clock_and_ionosphere(signal):
    (file,) = made(observed(interval_s=30), signals=(signal,)).files
    tracks = tracks_of(file)
    seconds, elevation_rad = tracks.start_utc_s + 408.0, np.radians(tracks.elevation_deg)
    errors_ns = tracks.refsys_ns - clock_ns(SITE, seconds)
    assert errors_ns.mean() == pytest.approx(0, abs=0.9)
    assert errors_ns.std() == pytest.approx(0, abs=0.9)
    assert np.mean(tracks.msio_ns - ionosphere_l1_ns(SITE, seconds, elevation_rad)) == pytest.approx(0, abs=0.15)
    assert file.name == f"{signal[:2].replace('GA', 'E')[0]}ZSA0160.700"
    assert tracks.elevation_deg.min() >= 10
    assert_follows_the_format(file.text, MJD)


def test_delays_and_height_have_their_signs():
    def moved_ns(**options):
        tracks = tracks_of(made(observed(interval_s=30), **options).files[0])
        return np.mean(tracks.refsys_ns) - np.mean(usual().refsys_ns)

    assert moved_ns(delays=Delays()) == pytest.approx(RECEIVER.true.total("GPS:L3P"), abs=0.01)
    assert moved_ns(applied=("CAB", "REF")) == pytest.approx(182.6 - 41.3, abs=0.01)
    assert moved_ns(position_m=tuple(POSITION_M + local_axes(POSITION_M)[2])) == pytest.approx(
        np.sin(np.radians(usual().elevation_deg)).mean() / 0.299792458, abs=0.01
    )


def test_the_group_delay_acts_on_l1_and_on_msio_but_not_on_p3():
    plain = navigation_file(MJD).decode()
    row = "".join(f"{value:19.12E}" for value in (2, 0))
    delayed = plain.replace(row + f"{0:19.12E}", row + f"{1e-8:19.12E}").encode()
    day = observed(interval_s=30)
    day.systems["G"].values["C1C"] = day.systems["G"].values["C1W"]
    (p3, l1), (p3_delayed, l1_delayed) = (
        map(tracks_of, made(day, navigation=[text], signals=("GPS:L3P", "GPS:L1C")).files) for text in (plain, delayed)
    )
    changes_ns = [
        p3_delayed.refsys_ns - p3.refsys_ns,
        p3_delayed.msio_ns - p3.msio_ns,
        l1_delayed.refsys_ns - l1.refsys_ns,
    ]
    assert np.mean(changes_ns, axis=1) == pytest.approx([0, -10, -10], abs=0.01)
    assert np.mean(l1.refsys_ns + l1.mdio_ns - p3.refsys_ns - p3.msio_ns) == pytest.approx(31.4, abs=0.02)
    assert l1.mdio_ns.min() >= 5


def test_a_track_across_midnight_needs_both_files_in_any_order():
    days = [observed(number, 30) for number in (0, 1)]
    alone, (both, _) = made(days[0]).files[0], made(*days[::-1]).files
    late = tracks_of(both).select(tracks_of(both).start_utc_s % 86400 > 86400 - 780)
    assert len(late) > 4
    assert both.text.startswith(alone.text)
    assert both.tracks - alone.tracks == len(late)
    assert np.mean(late.refsys_ns - clock_ns(SITE, late.start_utc_s + 408.0)) == pytest.approx(0, abs=1.2)


@pytest.mark.parametrize("interval_s", [10, 20, 60, 300])
def test_other_rates_give_the_same_tracks(interval_s):
    found = made(observed(interval_s=interval_s))
    tracks = tracks_of(found.files[-1])
    assert len(tracks) == pytest.approx(len(usual()), rel=0.01)
    assert tracks.refsys_ns.mean() == pytest.approx(usual().refsys_ns.mean(), abs=0.15)
    assert ("under 26 samples" in " ".join(found.warnings)) == (interval_s > 30)


def test_a_track_with_a_gap_or_a_clock_step_is_left_out():
    day = observed(interval_s=30)
    start_h = (usual().start_utc_s[len(usual()) // 2] % 86400) / 3600
    count = np.sum(usual().start_utc_s == usual().start_utc_s[len(usual()) // 2])
    for values in day.systems["G"].values.values():
        values[hours(day) > start_h + 0.1] += 3e4
    assert made(day).dropped["a step in the clock or the code"] == count
    day.systems["G"].values["C2W"][np.abs(hours(day) - start_h - 0.1) < 0.005] = np.nan
    assert made(day).tracks == len(usual()) - count
    assert "a step in the clock or the code" not in made(day).dropped


def test_hours_without_their_codes_and_a_wrong_position_on_one_frequency_are_named():
    day = observed()
    day.systems["G"].values["C1C"] = day.systems["G"].values["C1W"].copy()
    day.systems["G"].values["C2W"][hours(day) > 12] = np.nan
    assert "no track at over a tenth" in " ".join(made(day).warnings)
    moved_m = tuple(np.array(POSITION_M) + 40)
    assert "position is wrong" in made(day, signals=("GPS:L1C",), position_m=moved_m).warnings[-1]


def test_what_is_wrong_is_named():
    day = observed(interval_s=60)
    with pytest.raises(processing.InputError, match=f"no ephemerides for MJD {MJD}"):
        made(day, navigation=[navigation_file(MJD + 9)])
    with pytest.raises(processing.InputError, match="codes of none of GLO:L3P"):
        made(day, signals=("GLO:L3P",))
    with pytest.raises(processing.InputError, match="no whole track"):
        made(day, position_m=tuple(-np.array(POSITION_M)))
    assert "+20.0" in made(day, position_m=tuple(POSITION_M + 20 * local_axes(POSITION_M)[1])).warnings[-1].replace(
        "+19.9", "+20.0"
    )
    assert "is the marker's" in " ".join(made(day, position_m=day.headers[0].station.position_m).warnings)
    assert "given for GPS P2" in " ".join(made(day, delays=replace(RECEIVER.true, stated_ns={"GPS:L1P": 1})).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "INT DLY = x",
        "INT DLY = 10 ns, 20 ns",
        "INT DLY = 10.0, 20.0",
        "CAB 12",
        "CAB DLY = 1\nCAB DLY = 2",
        "TOT DLY = 1\nREF DLY = 2",
        "CAB DLY = 2 us",
    ],
)
def test_typed_delays_are_understood_or_refused(text):
    with pytest.raises(processing.InputError, match=r"[Dd]elays"):
        parse_delay_lines(text)


def test_the_command_writes_what_it_is_told_and_overwrites_nothing(linkcal, tmp_path):
    (tmp_path / "day").write_text(write_observations(observed(interval_s=30)))
    (tmp_path / "nav").write_bytes(navigation_file(MJD))
    command = [
        "cggtts",
        tmp_path / "day",
        "--nav",
        tmp_path / "nav",
        "--position",
        *POSITION_M,
        "--out",
        tmp_path / "out",
    ]
    command += [
        "--int",
        "31.4 ns (GPS P1), 29.8 ns (GPS P2)",
        "--cab",
        "182,6",
        "--ref",
        "41.3",
        "--cal-id",
        "1001-2025",
        "--json",
    ]
    found = linkcal(*command).json
    tracks = processing.read_cggtts(found["files"][0]).tracks
    assert len(found["files"]) == 2
    assert tracks.headers[0].delays.cal_id == "1001-2025"
    assert tracks.refsys_ns.tolist() == usual().refsys_ns.tolist()
    assert "exists already" in linkcal(*command).err


def test_real_stations_agree_with_ppp_and_between_systems(reference_data, tmp_path):
    folder = reference_data / "gnss/brux-roap-2016"
    products, refsys_ns = [folder, reference_data / "gnss/models/igs08_2016*"], {}
    for station in ("roap", "brux"):
        files = folder / f"{station}*o.Z"
        position_m = processing.solve_ppp(files, products).phase_centre_m
        (tmp_path / station).mkdir()
        for file in processing.make_cggtts(files, folder, position_m).files:
            assert_follows_the_format(file.text, 57392)
            (tmp_path / station / file.name).write_text(file.text)
            refsys_ns[file.signal] = tracks_of(file).refsys_ns
    links = {signal: processing.link(tmp_path / "brux", tmp_path / "roap", "cv", signal=signal) for signal in refsys_ns}
    assert links["GPS:L3P"].mean_ns == pytest.approx(197.71, abs=1)
    # The receivers' delays differ by some ns from signal to signal.
    assert [link.mean_ns for link in links.values()] == pytest.approx([197.7] * 5, abs=6)
    assert max(values.std() for values in refsys_ns.values()) < 9
    # A metre of height is worth the mean sine of the elevations over c, so it depends on the mask.
    for mask_deg, expected_ns in ((10, 1.95), (15, 2.1)):
        right, higher = (
            tracks_of(processing.make_cggtts(files, folder, place_m, signals=["GPS:L3P"], mask_deg=mask_deg).files[0])
            for place_m in (position_m, position_m + local_axes(position_m)[2])
        )
        rise_ns = np.mean(higher.refsys_ns - right.refsys_ns)
        print(rise_ns)
        assert rise_ns == pytest.approx(np.sin(np.radians(right.elevation_deg)).mean() / 0.299792458, abs=0.01)
        assert rise_ns == pytest.approx(expected_ns, abs=0.05)
