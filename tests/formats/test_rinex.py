import re
import warnings

import georinex
import hatanaka
import numpy as np
import pytest

import processing
from processing import InputError
from processing.formats.antex import read_antex
from processing.formats.biases import read_biases
from processing.formats.blq import read_blq
from processing.formats.files.sources import read_one
from processing.formats.rinex.clocks import read_clocks
from processing.formats.rinex.navigation import read_navigation
from processing.formats.rinex.observation_header import RINEX_2_CODES
from processing.formats.rinex.observations import read_observations
from processing.formats.sp3 import read_orbits
from processing.physics.gnss_time import DAY_NS, gps_less_utc_s
from processing.simulation.constellation import CONSTELLATIONS
from processing.simulation.products import antex_file, product_files
from tests.samples import source

START_NS = 60000 * DAY_NS


def header(*lines):
    return "".join(f"{text:<60}{label}\n" for text, label in [*lines, ("", "END OF HEADER")])


def fields(*values):
    return "".join(" " * 16 if value is None else f"{value:14.3f}  " for value in values).rstrip()


def version_3(body, *more, version="3.04"):
    first = (f"     {version}           OBSERVATION DATA    M", "RINEX VERSION / TYPE")
    return header(first, ("G    3 C1C L1C C2W", "SYS / # / OBS TYPES"), *more) + body


def epoch_3(second, count, flag=0):
    return f"> 2023 02 25 00 00{second:11.7f}  {flag}{count:3d}\n"


def version_2(body):
    types = ("     6    L1    L2    C1    P2    P1    S1", "# / TYPES OF OBSERV")
    return header(("     2.11           OBSERVATION DATA    G (GPS)", "RINEX VERSION / TYPE"), types) + body


def epoch_2(second, prns):
    names = "".join(f"G{prn:2d}" for prn in prns)
    listing = ("\n" + " " * 32).join(names[at : at + 36] for at in range(0, len(names), 36))
    records = "".join(f"{fields(prn, -1.5, None, 4, 2e7 + prn)}\n{fields(45) * (prn % 2)}\n" for prn in prns)
    return f" 23  2 25  0  0{second:11.7f}  0{len(prns):3d}{listing}\n{records}"


def gps(text, code="C1C"):
    file = read_observations(source(text))
    own = file.systems["G"]
    seconds = (file.epochs_ns[own.epoch] - START_NS) / 1e9
    return [
        row
        for row in zip(seconds.tolist(), own.prn.tolist(), own.values[code].tolist(), strict=True)
        if row[2] == row[2]
    ]


TWO_EPOCHS = (
    f"{epoch_3(0, 2)}G01{fields(2e7 + 0.125, -5.5, 3)}\nG "
    f"2{fields(None, 1)}\n{epoch_3(29.999, 1)}G01{fields(2.1e7, 7, 8)}\n"
)


@pytest.mark.parametrize(
    "change",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "   \n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip().encode(),
        lambda text: text.replace("3.04", "4.01").encode(),
        lambda text: hatanaka.rnx2crx(text.encode()),
    ],
)
def test_version_3_in_ordinary_forms(change):
    assert gps(change(version_3(TWO_EPOCHS))) == [(0, 1, 2e7 + 0.125), (29.999, 1, 2.1e7)]
    assert read_observations(source(change(version_3(TWO_EPOCHS)))).warnings == ()


def test_an_event_changes_columns_and_antenna_from_there_on():
    event = (
        f">{'':30}4  2\n"
        + header(("G    2 L1C C1C", "SYS / # / OBS TYPES"), (f"{'':20}NEW", "ANT # / TYPE")).rpartition("\n ")[0]
    )
    text = version_3(
        f"{epoch_3(0, 1)}G01{fields(11, 12)}\n{event}\n"
        f"{epoch_3(1, 1, 6)}G01{fields(9)}\n{epoch_3(2, 1, 1)}G01{fields(22, 21)}\n"
    )
    file = read_observations(source(text))
    assert gps(text) == [(0, 1, 11), (2, 1, 21)]
    assert [file.headers[index].station.antenna for index in file.header_index] == ["", "NEW"]
    assert file.after_power_failure.tolist() == [False, True]


def test_flags_scale_factors_and_time_systems():
    body = f"{epoch_3(0, 2)}G01{fields(10)}{123:16.3f}1\nG02{fields(10)}{123:16.3f}4\n"
    text = version_3(body, ("G   10   1 L1C", "SYS / SCALE FACTOR"), (f"{'':48}GLO", "TIME OF FIRST OBS"))
    assert gps(text, "L1C") == [(18, 1, 12.3), (18, 2, 12.3)]
    assert read_observations(source(text)).systems["G"].lost_lock["L1C"].tolist() == [True, False]


def test_leap_seconds_can_be_added(monkeypatch):
    monkeypatch.setenv("LINKCAL_LEAP_SECONDS", "2031-01-01:38")
    assert gps_less_utc_s(np.array([57753, 57754, 62866, 62867])).tolist() == [17, 18, 18, 19]


def test_version_2_with_long_lists_and_two_lines_a_record():
    assert gps(version_2(epoch_2(0, range(1, 15)) + epoch_2(30, [7])), "C1W") == [
        *((0, prn, 2e7 + prn) for prn in range(1, 15)), (30, 7, 2e7 + 7)
    ]  # fmt: skip


def test_a_lost_line_never_gives_one_satellites_values_to_another():
    lines = epoch_2(30, [1, 2, 3]).split("\n")
    text = version_2(epoch_2(0, [1]) + "\n".join(lines[:1] + lines[3:]) + epoch_2(59, [5]))
    assert gps(text, "C1W") == [(0, 1, 2e7 + 1), (59, 5, 2e7 + 5)]
    assert "Skipped 1 epoch" in read_observations(source(text)).warnings[0]


@pytest.mark.parametrize(
    "text", [version_3(TWO_EPOCHS), version_2(epoch_2(0, [1, 3]) + epoch_2(30, [1, 3]))], ids=["3", "2"]
)
def test_a_cut_at_any_byte_never_yields_a_wrong_value(text):
    code = "C1W" if "2.11" in text else "C1C"
    whole, read = set(gps(text, code)), 0
    for length in range(len(text)):
        try:
            assert set(gps(text[:length], code)) <= whole
            read += 1
        except (InputError, KeyError):
            continue
    assert read > 50


def test_a_cut_hatanaka_file_keeps_its_whole_epochs():
    file = read_observations(source(hatanaka.rnx2crx(version_3(TWO_EPOCHS).encode())[:-6]))
    assert len(file.epochs_ns) == 1
    assert "cut short" in file.warnings[0]


def test_simulated_products_read_back():
    orbits, clocks = (
        reader(source(content))
        for reader, content in zip((read_orbits, read_clocks), product_files(60000).values(), strict=True)
    )
    seconds = (orbits.epochs_ns[:, None] // 10**9).astype(float)
    at = [orbits.names.index(name) for name in CONSTELLATIONS["GPS"].satellites]
    np.testing.assert_allclose(orbits.positions_m[:, at], CONSTELLATIONS["GPS"].positions_m(seconds), atol=6e-4, rtol=0)
    np.testing.assert_allclose(clocks.offsets_s[::3, at], CONSTELLATIONS["GPS"].clocks_s(seconds), atol=1e-15, rtol=0)
    assert read_antex(source(antex_file())).satellite_antenna("E02", START_NS).pattern("E05").offset_m.tolist() == [
        0.2,
        0,
        0.74,
    ]


def test_sp3_fill_values_and_time_scales():
    lines = next(iter(product_files(60000).values())).decode().replace("cc GPS", "cc TAI").split("\n")
    first = next(row for row, line in enumerate(lines) if line.startswith("PG01"))
    lines[first : first + 2] = [f"PG01{'      0.000000' * 3} 999999.999999", lines[first + 1][:46] + " 999999.999999"]
    orbits = read_orbits(source("\n".join(lines)), "G")
    assert np.isnan([*orbits.positions_m[0, 0], *orbits.offsets_s[0, :2]]).all()
    assert np.isfinite(orbits.positions_m[0, 1]).all()
    assert orbits.epochs_ns[0] == START_NS - 19 * 10**9


def test_a_clock_cut_before_its_exponent_is_not_a_second():
    content = list(product_files(60000, systems=("GPS",)).values())[1]
    for lost in range(2, 12):
        clocks = read_clocks(source(content[:-lost]))
        assert np.isnan(clocks.offsets_s[-1, -1])
        assert "cut short" in clocks.warnings[0]


def test_navigation_4_passes_over_modern_messages():
    def record(kind, lines):
        rows = ["G07 2023 02 25 02 00 00" + " 1.000000000000D-04" * 3] + ["    " + " 2.000000000000e+00" * 4] * (
            lines - 1
        )
        return f"> EPH G07 {kind}\n" + "\n".join(rows) + "\n"

    text = (
        header(("     4.00           N: GNSS NAV DATA    M", "RINEX VERSION / TYPE"))
        + record("CNAV", 9)
        + record("LNAV", 8)
    )
    [ephemeris] = read_navigation(source(text)).ephemerides
    assert ephemeris.satellite == "G07"
    assert ephemeris.toc_ns - START_NS == 7200 * 10**9
    assert ephemeris.values[2] == 1e-4
    assert ephemeris.values[3] == 2


def test_every_real_file_gets_a_verdict(reference_data):
    verdicts = processing.inspect(
        [reference_data / "samples", reference_data / "orbiters", reference_data / "gnss" / "models"]
    )
    # Tables of the IERS Conventions and the satellites' metadata lie among the models, and are no input of Linkcal's.
    verdicts = [
        verdict for verdict in verdicts if not re.search(r"/(iers2010-table|igs_satellite_metadata)", verdict.path)
    ]
    assert len(verdicts) >= 69
    assert [verdict.path for verdict in verdicts if verdict.error or not verdict.records] == []


def test_real_biases_and_loading(reference_data):
    gnss = reference_data / "gnss"
    first = read_biases(read_one(gnss / "whc1-2013" / "P1C11301.DCB.gz"))[0]
    assert first.satellite == "G01"
    assert first.code == "C1W"
    assert first.other == "C1C"
    assert first.value_ns == -0.377
    assert first.span_mjd[0] == 56293
    brus = next(one for one in read_blq(read_one(gnss / "models" / "OLOAD_GO.BLQ.gz")) if one.station == "BRUS")
    assert brus.coefficients[0, 0, 0] == 0.00641
    assert brus.coefficients[1, 2, 10] == 2.1
    assert brus.longitude_latitude_deg == (4.3592, 50.7978)


def seconds_of(times):
    return (np.asarray(times, "datetime64[ms]") - np.datetime64("1858-11-17")).astype(np.int64) / 1000


def first_epochs(content, count):
    """georinex takes minutes for a day, so it gets the start of a file."""
    starts = [
        match.start() for match in re.finditer(rb"(?m)^(> \d{4}| [ \d]\d( [ \d]\d){4}[ \d]{3}\.\d{7}  0)", content)
    ]
    return content[: starts[count]] if len(starts) > count else content


@pytest.mark.long
def test_real_observations_against_georinex(reference_data, tmp_path):
    compared = 0
    for path in sorted(
        [*(reference_data / "samples" / "obs").iterdir(), *(reference_data / "samples" / "crinex").iterdir()]
    ):
        ours = read_observations(read_one(path))
        (tmp_path / "file.rnx").write_bytes(first_epochs(hatanaka.decompress(path.read_bytes()), 2))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = georinex.load(tmp_path / "file.rnx")
        found = 0
        for name in theirs.data_vars:
            for (row, column), value in np.ndenumerate(theirs[name].values):
                satellite = str(theirs.sv.values[column])
                if not np.isfinite(value) or not value or name[0] not in "CLPDS":
                    continue
                code = RINEX_2_CODES.get(satellite[0], {}).get(name, f"{name}X") if len(name) == 2 else name
                code = code.replace("1I", "2I") if satellite[0] == "C" else code
                own = ours.systems[satellite[0]]
                epoch = np.abs(ours.epochs_ns / 1e9 - seconds_of(theirs.time.values[row])).argmin()
                assert own.values[code][(own.epoch == epoch) & (own.prn == int(satellite[1:]))].tolist() == [value], (
                    path.name
                )
                found += 1
        assert found, path.name
        compared += found
    assert compared > 10_000


def test_real_products_against_plain_splitting(reference_data):
    for path in (reference_data / "samples" / "sp3").iterdir():
        rows = [line[4:60].split() for line in read_one(path).text().split("\n") if line.startswith("P")]
        expected_km = sorted(float(row[0]) for row in rows if float(row[0]))
        found_m = read_orbits(read_one(path)).positions_m[..., 0]
        np.testing.assert_allclose(
            np.sort(found_m[np.isfinite(found_m)]) / 1000, expected_km, rtol=1e-15, err_msg=path.name
        )
    for path in (reference_data / "samples" / "clk").iterdir():
        for kind in ("AS", "AR"):
            clocks = read_clocks(read_one(path), kind)
            rows = [
                line.split()
                for line in read_one(path).text().partition("END OF HEADER")[2].split("\n")
                if line.startswith(kind)
            ]
            assert np.isfinite(clocks.offsets_s).sum() == len(rows), path.name
            for _, name, *time, _, value in (row[:10] for row in rows[::97]):
                moment = "{:0>4}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>9}".format(*time)
                epoch = np.abs(clocks.epochs_ns / 1e9 - seconds_of(moment)).argmin()
                assert clocks.offsets_s[epoch, clocks.names.index(name.upper())] == float(value)
    for path in (reference_data / "samples" / "nav").iterdir():
        body = read_one(path).text().partition("END OF HEADER")[2].replace("D", "E").replace("d", "e")
        numbers = [float(number) for number in re.findall(r"-?\d?\.\d{9,}[eE][-+]\d\d", body)]
        values = np.concatenate([one.values for one in read_navigation(read_one(path)).ephemerides])
        assert values[np.isfinite(values)].tolist() == numbers, path.name
