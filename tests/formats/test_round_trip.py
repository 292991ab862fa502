"""What Linkcal writes as CSV, it reads again with the same meaning."""

import ast
import csv
import io
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import processing
from campaigns.figures.plots import stability_csv
from processing.calibration.difference.ccd import evaluate
from processing.calibration.raw_pair import raw_csv
from processing.calibration.tables import delays_csv, links_csv, series_csv
from processing.errors import InputError
from processing.formats.inspection import SERIES, inspect_source
from processing.formats.series.reader import read_series_source
from processing.ppp.solution import PppSeries, Residuals
from processing.ppp.tables import clock_csv, residuals_csv, zenith_csv
from processing.relativity.orbit_clock import ClockSeries, Terms, terms_csv
from processing.simulation.products import product_files
from processing.stability.workbench import curves_csv
from processing.time_links.imports import series_link
from processing.time_links.link import State, link_csv, link_of
from tests.samples import source

ROOT = Path(__file__).parents[2]
ROWS = np.arange(60)
SECONDS = 60700 * 86400 + 300 * ROWS
MJD = SECONDS / 86400
MJD_GPST = (SECONDS + 18) / 86400
VALUES = 25 + np.random.default_rng(1).uniform(-0.2, 0.2, len(ROWS)).round(3)  # without outliers of its own


@dataclass
class Case:
    """A file, and the values that it means at the epochs `MJD`."""

    writer: object
    text: str
    values: np.ndarray = field(default_factory=VALUES.copy)
    select: str | None = None
    is_time: bool = True


def link(calibrated, u_ns=0.8):
    """Its uncalibrated epochs are 15 ns off."""
    states = [State(calibrated_by="Trip", u_ns=u_ns) if flag else State() for flag in calibrated]
    return link_of("cv", "GPS:L3P", MJD, np.where(calibrated, VALUES, VALUES + 15), states=states)


def difference(signal="GPS:L1C", offset_ns=0):
    """Row 30 is an outlier, and rows 10 and 11 are excluded."""
    return evaluate(signal, SECONDS, VALUES + offset_ns + 50 * (ROWS == 30), [(MJD[10], MJD[12])], spacing_s=300)


def ppp_series():
    ones, twice = np.ones(len(ROWS)), np.repeat(ROWS, 2)
    satellites = np.tile(["G01", "G02"], len(ROWS))
    phase_m = np.where(satellites == "G02", VALUES[twice], 0)
    others = ones[twice]
    residuals = Residuals(MJD_GPST[twice], satellites, others, others, others, phase_m, twice != 8, twice != 7, twice)
    return PppSeries(SECONDS, MJD_GPST, VALUES, ones, ones, ones, VALUES, ones, ones, ones, None, residuals)


def without(rows):
    return np.where(np.isin(ROWS, rows), np.nan, VALUES)


def series_cases():
    raw = SimpleNamespace(differences=[difference("GPS:L1C", 7), difference("GPS:L2P")])
    terms = SimpleNamespace(clock=None, series=Terms(MJD_GPST, VALUES, -VALUES))
    corrected = SimpleNamespace(clock=SimpleNamespace(series=ClockSeries(MJD, 2 * VALUES, VALUES, -VALUES)))
    return {
        "calibrated link": Case(link_csv, link_csv(link(ROWS >= 0))),
        "uncalibrated link": Case(link_csv, link_csv(link(ROWS < 0)), VALUES + 15),
        "link calibrated late": Case(link_csv, link_csv(link(ROWS >= 48)), without(ROWS[:48])),
        "link calibrated early": Case(link_csv, link_csv(link(ROWS < 30)), without(ROWS[30:])),
        "difference": Case(series_csv, series_csv(difference().series), without([10, 11, 30])),
        "raw differences": Case(raw_csv, raw_csv(raw), without([10, 11, 30]), "GPS:L2P"),
        "clock": Case(clock_csv, clock_csv(ppp_series())),
        "zenith": Case(zenith_csv, zenith_csv(ppp_series()), is_time=False),
        "residuals": Case(residuals_csv, residuals_csv(ppp_series()), without([7]), "G02", is_time=False),
        "terms": Case(terms_csv, terms_csv(terms)),
        "corrected clock": Case(terms_csv, terms_csv(corrected)),
    }


CASES = series_cases()
TABLE_WRITERS = (links_csv, delays_csv, curves_csv, stability_csv)  # each has a test of its own below
WRITING_CALLS = ("write_csv", "write_columns", "csv.writer", "DictWriter", "savetxt")
SPREADSHEETS = {
    "as written": lambda text: text,
    "decimal commas": lambda text: "\ufeff" + text.replace(",", ";").replace(".", ",").replace("nan", ""),
    "tabs and a heading": lambda text: ("My results\r\n\r\n" + text.replace(",", "\t")).encode("utf-16"),
    "quoted": lambda text: saved([[cell.replace(".", ",") for cell in row] for row in cells_of(text)]),
    "columns reversed": lambda text: saved([row[::-1] for row in cells_of(text)]),
    "titles as words": lambda text: text.replace("_", " ").title(),
    "no last line feed": lambda text: text.rstrip(),
    "joined with itself": lambda text: text + text,
}


def cells_of(text):
    return list(csv.reader(io.StringIO(text)))


def saved(rows):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue()


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, newline="")
        return tmp_path / name

    return write


@pytest.fixture
def typed(file):
    """It is 4 ns below `VALUES`."""
    return file("typed", "MJD value\n" + "".join(f"{a:.9f} {b - 4:.3f}\n" for a, b in zip(MJD, VALUES, strict=True)))


def test_every_csv_writer_has_a_round_trip():
    writers = set()
    for path in (path for package in ("processing", "campaigns", "webapp") for path in (ROOT / package).rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        if path.name == "csv_tables.py" or not any(call in text for call in WRITING_CALLS):
            continue
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for function in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef)):
            calls = [ast.unparse(node.func) for node in ast.walk(function) if isinstance(node, ast.Call)]
            if any(call.endswith(WRITING_CALLS) for call in calls):
                writers.add(f"{module}.{function.name}")
    tested = [*(case.writer for case in CASES.values()), *TABLE_WRITERS]
    assert writers == {f"{writer.__module__}.{writer.__name__}" for writer in tested}


@pytest.mark.parametrize("spreadsheet", SPREADSHEETS)
@pytest.mark.parametrize("name", CASES)
def test_a_series_keeps_its_values_and_epochs(name, spreadsheet):
    case = CASES[name]
    file = source(SPREADSHEETS[spreadsheet](case.text))
    series = read_series_source(file, select=case.select)
    np.testing.assert_allclose(series.values, case.values, atol=1e-9)
    np.testing.assert_allclose(series.mjd_utc, MJD, rtol=0, atol=0.005 / 86400)
    assert len(series.warnings) == int(np.isnan(case.values).any())
    assert inspect_source(file).format == SERIES


@pytest.mark.parametrize("name", CASES)
def test_the_commands_read_a_series(name, file, typed, linkcal):
    case = CASES[name]
    path = file("own.csv", case.text)
    select = ["--select", case.select] if case.select else []
    found = linkcal("stability", path, "--stat", "oadev", "--taus", 300, *select, "--json").json
    [expected] = processing.deviation(case.values, "oadev", tau0_s=300, taus_s=[300])
    assert found["points"][0]["value"] == pytest.approx(expected.value)

    select = ["--select-a", case.select] if case.select else []
    run = linkcal("compare", path, typed, "--unit", "ns", "--no-filter", *select, "--json")
    if case.is_time:
        assert run.json["mean_ns"] == pytest.approx(np.nanmean(case.values - VALUES) + 4, abs=1e-4)
        assert run.json["epochs"] == np.isfinite(case.values).sum()
    else:
        assert "does not hold times" in run.err


@pytest.mark.parametrize(
    ("name", "message"), [("raw differences", "GPS:L1C and GPS:L2P"), ("residuals", "G01 and G02")]
)
@pytest.mark.parametrize("column", [None, 2])
def test_several_series_in_one_file_are_never_mixed(name, message, column):
    with pytest.raises(InputError, match=message):
        read_series_source(source(CASES[name].text), column)


def test_code_residuals_follow_their_own_flag():
    series = read_series_source(source(CASES["residuals"].text), 4, select="g01")
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [8]
    assert "Column 4 is code_m" in series.warnings[0]


def test_a_restart_of_the_clock_and_a_new_calibration_are_told():
    clock = clock_csv(replace(ppp_series(), segment=ROWS // 40))
    assert "restarts at MJD 60700.139" in read_series_source(source(clock)).warnings[0]
    states = [State(calibrated_by="Trip", u_ns=0.8 if row < 40 else 0.5) for row in ROWS]
    text = link_csv(link_of("cv", "", MJD, VALUES, states=states))
    assert "changes at MJD 60700.138" in read_series_source(source(text)).warnings[0]


def test_gps_time_becomes_utc_across_a_leap_second():
    after_midnight_s = np.array([-43.0, 10, 78])
    text = "mjd_gpst,clock_ns\n" + "".join(f"{57754 + seconds / 86400:.9f},1\n" for seconds in after_midnight_s)
    series = read_series_source(source(text))
    assert (series.mjd_utc - 57754) * 86400 == pytest.approx([-60, -7, 60], abs=1e-3)
    assert series.elapsed_s == pytest.approx([0, 53, 121], abs=1e-3)


def test_relativity_reads_a_ppp_clock_in_gps_time(file, tmp_path):
    (tmp_path / "orbit").write_bytes(next(iter(product_files(60700).values())))
    mjd_gpst = 60700.1 + np.arange(80) / 100
    clock = file("clock.csv", "mjd_gpst,clock_ns\n" + "".join(f"{mjd:.9f},1\n" for mjd in mjd_gpst))
    found = processing.orbit_clock(tmp_path / "orbit", satellite="G01", clock=clock, unit="ns")
    np.testing.assert_allclose(found.clock.series.mjd, mjd_gpst, rtol=0, atol=1e-8)


def test_a_fast_link_keeps_its_time_tags():
    text = link_csv(link_of("series", "", 60700 + ROWS / 2000 / 86400, VALUES))
    assert read_series_source(source(text)).elapsed_s == pytest.approx(ROWS / 2000, abs=2e-6)


def test_a_row_without_its_flag_is_skipped():
    text = CASES["link calibrated early"].text + "60701.0,40.0\r\n60701.1,4"
    series = read_series_source(source(text))
    assert len(series.values) == len(ROWS)
    assert "Skipped 2 lines" in series.warnings[0]


def test_an_imported_link_keeps_its_calibration():
    names = ("uncalibrated link", "link calibrated late")
    imported = series_link([(read_series_source(source(CASES[name].text)), "ns", 1) for name in names])
    assert link_csv(imported) == CASES["link calibrated late"].text
    assert imported.mean_ns == pytest.approx(VALUES[48:].mean())


@pytest.mark.parametrize("columns", [[], ["--columns", 2, 2]])
def test_compare_takes_the_calibrated_rows_with_their_u(columns, file, typed, linkcal):
    path = file("a.csv", CASES["link calibrated late"].text)
    found = linkcal("compare", path, typed, "--unit", "ns", *columns, "--json").json
    assert found["mean_ns"] == pytest.approx(4, abs=1e-4)
    assert found["u_ns"] == pytest.approx(math.hypot(0.8, found["sd_ns"]))
    assert found["u_of_a_from"] == "file"


def test_compare_takes_u_from_the_compared_period_unless_it_is_given(file, linkcal):
    states = [State(calibrated_by="Trip", u_ns=2.0 if row < 20 else 0.5) for row in ROWS]
    a = file("a.csv", link_csv(link_of("cv", "", MJD, VALUES, states=states)))
    b = file("b.csv", link_csv(link_of("twstft", "", MJD[20:], VALUES[20:])))
    assert linkcal("compare", a, b, "--json").json["u_of_a_ns"] == 0.5
    run = linkcal("compare", a, b, "--u", 0.3)
    assert "u of a, from --u" in run.out
    assert "states u = 0.5 ns" in run.err


def test_compare_warns_of_an_uncalibrated_a_and_a_partly_calibrated_b(file, linkcal):
    a, b = file("a.csv", CASES["uncalibrated link"].text), file("b.csv", CASES["link calibrated early"].text)
    run = linkcal("compare", a, b, "--json")
    assert run.json["mean_ns"] == pytest.approx(15)
    assert "does not calibrate b" in run.err
    assert "u is the scatter alone" in run.err
    assert "Do not add it to the other epochs" in run.err


def test_compare_applies_the_unit_to_the_typed_series_alone(file, typed, linkcal):
    own = file("a.csv", CASES["calibrated link"].text)
    found = linkcal("compare", own, typed, "--unit", "ps", "--no-filter", "--json").json
    assert found["mean_ns"] == pytest.approx(np.mean(VALUES - (VALUES - 4) / 1000), abs=1e-4)
    assert "--unit" in linkcal("compare", own, typed).err
    assert "another unit" in linkcal("compare", own, own, "--unit", "ps").err


def check_table(text, records):
    """The table has these records' values, and is refused as a series."""
    rows = list(csv.DictReader(io.StringIO(text)))
    assert rows
    for row, record in zip(rows, records, strict=True):
        for title, value in record.items():
            if isinstance(value, float):
                assert float(row[title]) == pytest.approx(value, rel=1e-11, abs=0)
            else:
                assert row[title] == ("" if value is None else str(value))
    for column in (None, 2):
        with pytest.raises(InputError, match="not a time series"):
            read_series_source(source(text), column)
    assert "not a time series" in inspect_source(source(text)).error


def test_the_tables_of_a_trip(simulated, tmp_path):
    trip = processing.calibrate(simulated.write(tmp_path))
    names = ("receiver", "reference", "signal", "c_ns", "u_a_ns", "u_b_ns", "u_ns", "closure_ns", "provisional")
    check_table(links_csv(trip.links), [{name: getattr(one, name) for name in names} for one in trip.links])
    records = [
        {"receiver": delays.receiver, "signal": signal.signal, "column": column.name}
        | {name: getattr(column, name) for name in ("old_ns", "c_ns", "new_ns", "u_ns")}
        for delays in trip.delays
        for signal in delays.signals
        for column in signal.columns
    ]
    check_table(delays_csv(trip.delays), records)


def test_the_tables_of_stability_points():
    points = processing.deviation(VALUES, "tdev", tau0_s=300)
    records = [{"tau_s": float(p.tau_s), "tdev": p.value, "low": p.low, "high": p.high, "n": p.n} for p in points]
    check_table(curves_csv({"link": points}, "tdev"), records)
    stretches = difference().series.stretches
    records = [
        {"tau_s": float(p.tau_s), "tdev_ns": p.value, "tdev_low_ns": p.low, "tdev_high_ns": p.high, "terms": p.n}
        for stretch in stretches
        for p in stretch.tdev_ns
    ]
    check_table(stability_csv(stretches), records)


def test_the_points_of_a_figure_are_no_series():
    text = '"trace","MJD","link / ns","minus","plus"\r\n"a",60700.1,1,,\r\n"b",60700.2,5,,'
    with pytest.raises(InputError, match="points of a figure"):
        read_series_source(source(text))
