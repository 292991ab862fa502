import math
from dataclasses import fields

import numpy as np
import pycggtts
import pytest

import processing
from processing import InputError
from processing.formats.cggtts.tracks import scheduled_starts_s
from processing.formats.cggtts.writer import write_cggtts
from tests.samples import MJD, cggtts, day, read, track


def assert_same_tracks(one, other):
    for field in fields(one):
        if field.name not in ("headers", "header_index"):
            np.testing.assert_array_equal(getattr(one, field.name), getattr(other, field.name), field.name)


def test_every_column_in_its_unit():
    file = read(cggtts())
    assert file.warnings == ()
    assert {field.name: getattr(file.tracks, field.name)[0] for field in fields(file.tracks)[2:]} == {
        "satellite": "G05", "signal": "GPS:L3P", "start_utc_s": MJD * 86400 + 600, "length_s": 780,
        "elevation_deg": 45.1, "azimuth_deg": 271.3, "refsv_ns": -432109.8, "srsv_ps_s": 1.7, "refsys_ns": 12.3,
        "srsys_ps_s": -0.8, "dsg_ns": 1.2, "ioe": 42, "mdtr_ns": 11.1, "smdt_ps_s": -1.2, "mdio_ns": 6.6,
        "smdi_ps_s": 0.3, "msio_ns": 5.5, "smsi_ps_s": -0.4, "isg_ns": 0.7, "frequency_channel": 0,
        "hardware_channel": 0, "has_msio_column": True,
    }  # fmt: skip
    assert file.tracks.headers[0].position_m == (3844060.0, 709661.3, 5023129.5)


@pytest.mark.parametrize("msio", [True, False])
@pytest.mark.parametrize(
    ("version", "sat", "frc", "expected"),
    [
        ("GGTTS GPS DATA FORMAT VERSION = 01", "5", None, ("G05", "GPS:L1C")),
        ("CGGTTS GPS/GLONASS DATA FORMAT VERSION = 02", "112", "L1P", ("R12", "GLO:L1P")),
        ("CGGTTS GENERIC DATA FORMAT VERSION=2E  (edited)", "E11", "E5A", ("E11", "GAL:E5a")),
        ("CGGTTS     GENERIC DATA FORMAT VERSION = 01", "C06", "B1I", ("C06", "BDS:B1i")),
        ("CGGTTS     GENERIC DATA FORMAT VERSION = 2E", "J 2", "L3Q", ("J02", "QZS:L3Q")),
    ],
)
def test_layout_follows_the_column_names(version, sat, frc, expected, msio):
    file = read(cggtts([track(sat, frc=frc, msio=55 if msio else None)], msio=msio, frc=bool(frc), version=version))
    satellite, signal = expected
    assert file.tracks.satellite[0] == satellite
    assert file.tracks.signal[0] == signal
    assert math.isnan(file.tracks.msio_ns[0]) != msio
    assert file.warnings == ()


@pytest.mark.parametrize(
    ("written", "field", "expected"),
    [
        ({"refsys": "+9999989141"}, "refsys_ns", -1085.9),
        ({"refsys": "-9999989141"}, "refsys_ns", 1085.9),
        ({"refsys": "-0"}, "refsys_ns", 0),
        ({"refsys": "9999"}, "refsys_ns", 999.9),
        *(({"refsys": fill}, "refsys_ns", math.nan) for fill in ("+9999999999", "9" * 11, "9" * 10, "*" * 11, "")),
        ({"msio": "999"}, "msio_ns", 99.9),
        *(({"msio": fill}, "msio_ns", math.nan) for fill in ("9999", "+999", "****")),
        ({"dsg": "+***"}, "dsg_ns", math.nan),
        ({"dsg": "9999"}, "dsg_ns", math.nan),
        ({"ioe": "igs"}, "refsys_ns", 12.3),
        ({"start": "1000"}, "start_utc_s", MJD * 86400 + 600),
        ({"start": " 1 2 0"}, "start_utc_s", MJD * 86400 + 3720),
        ({"dsg": "1271754892"}, "msio_ns", 5.5),
    ],
)
def test_odd_values(written, field, expected):
    np.testing.assert_equal(getattr(read(cggtts([track(**written)])).tracks, field)[0], expected)


@pytest.mark.parametrize(
    "damaged",
    [
        track(refsys="1 23"),
        track(refsys="12-3"),
        track(refsys="12.3"),
        track(refsys="1O3"),
        track(start="256100"),
        track(mjd="00000"),
        track(sat="X05"),
        track(frc=""),
        track()[:70],
        track()[:-4],
        track().replace("  111 ", " "),
        track()[:40] + track(),
        "\0" * 127,
        "é" * 127,
    ],
)
def test_a_damaged_line_is_skipped_counted_and_named(damaged):
    file = read(cggtts([track("G01"), damaged, track("G02")]))
    assert file.tracks.satellite.tolist() == ["G01", "G02"]
    assert file.warnings == ("Skipped 1 line that cannot be read (line 21).",)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "   \n").encode(),
        lambda text: text.replace("\n", "\n\n").encode(),
        lambda text: text.replace("\n\n", "\n").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: text.replace("SAT CL  MJD  STTIME", "sat cl  mjd  sttime").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("none", "Neuchâtel").encode("latin-1"),
        lambda text: text.replace("RCVR", "RECV").replace("COMMENTS = none", "COMMENT = a\nCOMMENTS = b").encode(),
        lambda text: text.replace("REF = UTC(LAB)\n", "").replace("FRC CK", "FRC CK PS1 PS2").encode(),
        lambda text: "\n".join(line[:-3] if line[1:2].isdigit() else line for line in text.split("\n")).encode(),
        lambda text: "\n".join(" ".join(line.split()) for line in text.split("\n")).encode(),
    ],
)
def test_ordinary_variations_change_nothing(change):
    clean, varied = read(day(refsys=lambda n: n)).tracks, read(change(day(refsys=lambda n: n))).tracks
    assert_same_tracks(varied, clean)
    assert varied.headers[0].delays == clean.headers[0].delays
    assert varied.headers[0].receiver == "Test receiver"


def test_a_cut_at_any_byte_never_yields_a_wrong_track():
    text = cggtts([track("E01", frc="E5a"), track("E02", frc="E5a", refsys=-98765)])
    whole = read(text).tracks
    first_complete = text.index("E5a") + 3
    for length in range(len(text) - 1):
        if length < first_complete:
            with pytest.raises(InputError, match=r"empty|cut short|no tracks|not a CGGTTS"):
                read(text[:length])
            continue
        file = read(text[:length])
        assert_same_tracks(file.tracks, whole.select(np.arange(len(file.tracks))))
        if length > text.index("E02"):
            assert any("cut short" in warning for warning in file.warnings), length


def test_wrong_checksums_warn_once_and_lose_nothing():
    file = read(cggtts([track(f"G{n:02d}")[:-2] + "ZZ" for n in range(1, 9)]).replace("LAB = LAB", "LAB = EDITED"))
    assert len(file.tracks) == 8
    assert "header checksum" in file.warnings[0]
    assert "checksum on 8 lines" in file.warnings[1]
    assert len(file.warnings) == 2


P3 = {"GPS:L1P": 32.9, "GPS:L2P": 25.8}


@pytest.mark.parametrize(
    ("lines", "kind", "stated"),
    [
        ("INT DLY = 46.5 ns", "INT", {"*": 46.5}),
        ("INT DLY =  -46.5 ns, 2 cables measured in 2019", "INT", {"*": -46.5}),
        ("INT DLY = 32.9 ns (GPS P1), 25.8 ns (GPS P2)  CAL_ID = 1015-2021", "INT", P3),
        ("INT DLY = 32.9 ns (GPS P1) 25.8 ns (GPS P2)", "INT", P3),
        ("INT DLY = 32.9 ns GPS P1, 25.8 ns GPS P2 CAL_ID = 1015-2021", "INT", P3),
        ("INT DLY = 32.9 ns GPS P1 25.8 ns GPS P2", "INT", P3),
        ("INT DLY = 32.9 ns (GPS P1) and 25.8 ns (GPS P2)", "INT", P3),
        ("INT DLY = 32.9 ns (GPS P1 / 25.8 ns (GPS P2)", "INT", P3),
        ("INT DLY = 32.9 ns GPS -25.8 ns GLONASS", "INT", {"GPS": 32.9, "GLO": -25.8}),
        ("SYS DLY = 32,9 ns (GPS P1), 25,8 ns (GPS P2)", "SYS", P3),
        ("TOT DLY = 32.9 ns (GPS P1)\nTOT DLY = 25.8 ns (GPS P2)", "TOT", P3),
        ("TOT DLY = 32.9 ns (GPS P1),\n   25.8 ns (GPS P2)", "TOT", P3),
        (
            "INT DLY = 1.0 ns (GPS C1), 2.0 ns (GPS L1C), 3.0 ns (GPS L5)",
            "INT",
            {"GPS:L1C": 1, "GPS:L1X": 2, "GPS:L5C": 3},
        ),
        (
            "INT DLY = [ns] GPS: L1C:-5.70 L1P:-7.10, GLO: L1C:0.00",
            "INT",
            {"GPS:L1C": -5.7, "GPS:L1P": -7.1, "GLO:L1C": 0},
        ),
        (
            "INT DLY = 1.0 ns (GAL E5), 2.0 ns (GAL E5a), 3.0 ns (BDS B1)",
            "INT",
            {"GAL:E5": 1, "GAL:E5a": 2, "BDS:B1i": 3},
        ),
    ],
)
def test_delay_styles(lines, kind, stated):
    file = read(cggtts(delays=lines))
    delays = file.tracks.headers[0].delays
    assert delays.kind == kind
    assert delays.stated_ns == stated
    assert file.warnings == ()


@pytest.mark.parametrize(
    ("lines", "signal", "total_ns"),
    [
        ("INT DLY = 30 ns (GPS P1), 28 ns (GPS P2)\nCAB DLY = 100 ns\nREF DLY = 10 ns", "GPS:L3P", 123.0915),
        ("INT DLY = 30 ns (GAL E1), 28 ns (GAL E5a)\nCAB DLY = 100 ns", "GAL:L3E", 132.5212),
        ("INT DLY = 30 ns (GAL E1), 28 ns (GAL E5b)\nCAB DLY = 100 ns", "GAL:L3E", 132.8440),
        ("INT DLY = 30 ns (GPS L1), 28 ns (GPS L2)", "GPS:L3P", 33.0915),
        ("SYS DLY = 130 ns (GPS C1)\nCAB DLY = 100 ns\nREF DLY = 10 ns", "GPS:L1C", 120),
        ("INT DLY = 1 ns\nCAB DLY = 100 ns (L1 band)\nREF DLY = 10 ns GPS room", "GAL:L3E", 91),
        ("TOT DLY = 120 ns (GPS C1)\nREF DLY = 10 ns", "GPS:L1C", 120),
        ("INT DLY = 1 ns\nCAB DLY = 218.9 ns (GPS), 218.8 ns (GLONASS)", "GLO:L3P", 219.8),
    ],
)
def test_total_delay(lines, signal, total_ns):
    assert read(cggtts(delays=lines)).tracks.headers[0].delays.total(signal) == pytest.approx(total_ns, abs=1e-3)


@pytest.mark.parametrize(
    "line",
    [
        "REF DLY = unknown",
        "REF DLY = 1O.5 ns",
        "REF DLY = 1.5 us",
        "REF DLY = 1.5e2 ns",
        "REF DLY = 1 ns (GPS P1), ?.0 ns (GPS P2)",
    ],
)
def test_an_unreadable_delay_is_never_taken_as_a_number(line):
    file = read(cggtts(delays=f"INT DLY = 1 ns\n{line}"))
    assert file.tracks.headers[0].delays.ref("GPS:L3P") is None
    assert line in file.warnings[0]


def test_cal_id_from_the_comments():
    file = read(cggtts(delays="INT DLY = 1 ns\nCOMMENTS = new delays, Cal_Id=1102-2017"))
    assert file.tracks.headers[0].delays.cal_id == "1102-2017"


def test_joined_files_keep_each_header():
    tracks = read(day() + day(MJD + 1, delays="TOT DLY = 5 ns")).tracks
    assert [tracks.headers[index].delays.kind for index in tracks.header_index[[0, -1]]] == ["INT", "TOT"]
    assert tracks.days_mjd == [MJD, MJD + 1]


def test_a_cut_inside_joined_files_is_told():
    assert "ends at line 67 is cut short" in read(day()[:-40] + day(MJD + 1)).warnings[-1]


def test_names_of_columns_that_are_not_there():
    file = read(cggtts([track(msio=None, frc="L1C")]))
    assert file.tracks.signals == ["GPS:L1C"]
    assert file.tracks.refsys_ns[0] == 12.3
    assert len(file.warnings) == 1


def test_an_overflow_in_a_file_without_checksums():
    assert read(cggtts([track(dsg=123456)[:-3]]).replace(" CK\n", "\n")).tracks.msio_ns[0] == 5.5


def test_schedule():
    minutes = [(scheduled_starts_s(mjd) - mjd * 86400) // 60 for mjd in (50722, 50723)]
    assert len(minutes[0]) == 90
    assert minutes[0][0] == 2
    assert minutes[0][-1] == 1438
    assert len(minutes[1]) == 89
    assert minutes[1][0] == 14
    assert minutes[1][-1] == 1434


def test_written_files_read_back_and_suit_pycggtts(simulated):
    text = next(iter(simulated.files.values())).decode()
    file = read(text)
    assert file.warnings == ()
    assert write_cggtts(file.tracks) == text
    theirs = [their.data.refsys * 1e9 for their in pycggtts.loads(text).tracks]
    np.testing.assert_allclose(file.tracks.refsys_ns, theirs, atol=1e-6)


def test_every_real_file_is_read_whole(reference_data):
    paths = [path for path in (reference_data / "cggtts").rglob("*") if path.is_file()]
    assert len(paths) >= 35
    for path in paths:
        rows = [line.split() for line in path.read_text().partition("hhmmss")[2].splitlines()[1:]]
        tracks = processing.read_cggtts(path).tracks
        expected_ns = [(int(row[9]) + 5 * 10**9) % 10**10 / 10 - 5e8 for row in rows]
        np.testing.assert_allclose(tracks.refsys_ns, expected_ns, atol=1e-6, err_msg=path.name)
        assert processing.ccd(path, path, mask_deg=0).mean_ns == 0
