import numpy as np
import pytest

from processing import InputError
from processing.formats.series.even_grid import evenly_spaced
from processing.formats.series.reader import read_series_source
from processing.physics.timescales import parse_mjd
from tests.samples import source

VALUES = [1.5, -0.25, 1234.125, 2e-9, 0.75]


def rows(pattern, decimal="."):
    lines = (pattern.format(v=value, s=60 * n, mjd=60000 + n / 1440, n=n) for n, value in enumerate(VALUES))
    return "\n".join(lines).replace(".", decimal) + "\n"


@pytest.mark.parametrize(
    ("text", "tau0_s"),
    [
        ("# comment\nPhase of maser 2\n\n" + rows("{v}\n"), 1),
        (rows("{v}", ","), 1),
        (rows("{v:E},,  # remark"), 1),
        ("t / s,x / ns\n" + rows("{s},{v}") + ",\n,\n", 60),
        ("sep=;\nMJD;x\n" + rows("{mjd:.6f};{v}", ","), 60),
        (rows("  {mjd:.8f}\t{v}\t", ","), 60),
        (rows("{s}   {v}", ","), 60),
        ("Gate time 1 s, channel A\nMJD,x\n" + rows("{mjd:.6f},{v}"), 60),
        (rows("2/25/2023 1:0{n} PM {v}"), 60),
        ("phase,MJD,remark\n" + rows("{v},{mjd:.6f},seems fine"), 60),
        ("2024 campaign, part 2\n" + rows("{v} ns").replace("1.5", "１.５"), 1),
        (rows('"{s}","{v}"', ","), 60),
        (rows("2023-02-25 00:0{n}:00 {v}"), 60),
        (rows("2023-02-25T00:0{n}:00Z,{v}"), 60),
        (rows("25.02.2023;00:0{n};{v}"), 60),
        (rows("2/25/2023 12:0{n} AM,{v}"), 60),
        (rows("{s};{v}").replace("1234.125", "1,234.125").replace("-0", "−0"), 60),
        ("\n".join(reversed((rows("{s} {v}") * 2).split("\n"))), 60),
    ],
)
def test_saved_and_typed_forms_give_the_same_series(text, tau0_s):
    samples, spacing_s, _ = evenly_spaced(read_series_source(source(text)))
    assert samples.tolist() == VALUES
    assert spacing_s == tau0_s


@pytest.mark.parametrize(
    "text", ["0 1\n1 2\n3 4\n4 5\n", "1\n2\nNaN\n4\n5\n", "1\n2\n3.O\n4\n5\n", "0,1.\n1,2\n2,\n3,4\n4,5\n"]
)
def test_a_missing_sample_keeps_its_place(text):
    np.testing.assert_array_equal(evenly_spaced(read_series_source(source(text)))[0], [1, 2, np.nan, 4, 5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,25\n2,31\n3,17\n", "two columns or one number"),
        ("1.5\n2,5\n3.5\n", "decimal comma"),
        ("1 2 3\n2 3 4\n", "3 columns"),
        ("60000 1\n60001 2\n", "MJDs or seconds"),
        ("01/02/2024 1\n02/02/2024 2\n", "day and month"),
        ("0 1\n0 2\n", "line 2: It has the time tag of line 1"),
        ("t / h;x\n0;1\n1;2\n", 'in "h"'),
        ("1 ns\n2 us\n3 ns\n", "mixes the units"),
        ("MJD,x\n60000.1,\n60000.2,\n", "no values"),
        ("# time (min) phase (ns)\n0 1\n1 2\n", 'in "min"'),
        ("20240101 1\n20240102 2\n", "YYYYMMDD"),
        ("words only\n", "no rows of numbers"),
    ],
)
def test_doubt_is_an_error_not_a_guess(text, cause):
    with pytest.raises(InputError, match=cause):
        read_series_source(source(text))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("t,ps\n" + "".join(f"{t},{10 * t}\n" for t in (0, 1, 2, 3, 3, 4, 5, 6)), [0, 10, 20, 30, 40, 50, 60]),
        ("1 101,25\n2 102,50\n3 100,75\n", [101.25, 102.5, 100.75]),
        ("1.25e-08\n" * 7 + "2.5", [1.25e-8] * 7),
        ("1.25e-08\n" * 7 + "2.50e-08", [1.25e-8] * 7 + [2.5e-8]),
    ],
)
def test_forms_that_invite_a_misreading(text, values):
    assert read_series_source(source(text)).values.tolist() == values


def test_tau0_must_agree_with_the_time_tags():
    with pytest.raises(InputError, match="60 s apart"):
        evenly_spaced(read_series_source(source(rows("{s} {v}"))), 30)


@pytest.mark.parametrize(
    "text",
    [
        "60302.5",
        " 60302,5",
        "MJD 60302.5",
        "2023-12-24 12:00",
        "2023-12-24T13:00+01:00",
        "24.12.2023 12:00:00",
        "24 Dec 2023 12:00",
    ],
)
def test_an_instant_is_an_mjd_or_a_date(text):
    assert parse_mjd(text) == 60302.5


@pytest.mark.parametrize("text", ["2023", "2460302.5", "2023-02-30", "nan", "01/02/2024", ""])
def test_what_is_no_instant(text):
    with pytest.raises(InputError):
        parse_mjd(text)


def test_values_before_their_time_tags_are_not_read_as_thousands():
    series = read_series_source(source("reading,time\n" + "".join(f"57.{800 + n * 7 % 5},{n}\n" for n in range(9))))
    assert series.values[:2].tolist() == [57.8, 57.802]
    assert series.elapsed_s[-1] == 8


def test_numbered_rows_are_not_taken_for_time_tags():
    rows = "".join(f"{n + 1},{10 * n},{n % 3}\n" for n in range(9))
    assert read_series_source(source("sample,time/s,phase/ns\n" + rows), 3).elapsed_s[-1] == 80
    with pytest.raises(InputError, match="column 1 or 2"):
        read_series_source(source(rows), 3)


@pytest.mark.parametrize("tau0_s", [1, 2])
def test_seconds_behind_mjds_of_five_decimals(tau0_s):
    seconds = 17 + tau0_s * np.delete(np.arange(500), [40, 41, 42, 300])
    text = "MJD,phase\n" + "".join(f"{60000 + second / 86400:.5f},{second % 7}\n" for second in seconds)
    samples, found_s, _ = evenly_spaced(read_series_source(source(text)))
    assert found_s == tau0_s
    assert np.flatnonzero(np.isnan(samples)).tolist() == [40, 41, 42, 300]
