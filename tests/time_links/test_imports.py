"""When a two-way link or Circular T counts as calibrated."""

import math

import pytest

from processing.time_links.imports import circular_t_link, two_way_links
from tests.samples import source


def station_file(local, remote, days, uncertainties):
    """Each day is `CI S CALR ESDVAR`. Without CALR and ESDVAR, the link is 0."""
    lines = [f"* CAL {ci:>5} TYPE: GPS   MJD: 59000  EST. UNCERT.: {u:>8} ns" for ci, u in uncertainties.items()]
    for day, fields in enumerate(days):
        for start in ("001000", "121000"):
            measured = "119 +0.260000000000 0.2 120 119 +0.000000500000 0.01"
            lines.append(f"{local} {remote} 11 {60000 + day} {start} {measured} {fields} 0.1 17 65 1002")
    return source("\n".join(lines) + "\n")


def two_way(days_a, days_b, header_a=None, header_b=None):
    usual = {201: "0.900", 305: "0.400"}
    a = station_file("AA01", "BB01", days_a, usual if header_a is None else header_a)
    b = station_file("BB01", "AA01", days_b, usual if header_b is None else header_b)
    [link] = two_way_links([a], [b]).values()
    return link


def test_one_ci_with_opposite_calr_is_calibrated_with_the_header_uncertainty():
    link = two_way(["201 1 12.5 0"], ["201 1 -12.5 0"])
    assert link.mean_ns == 12.5
    assert link.u_ns.tolist() == [0.9, 0.9]
    assert link.warnings == ()


@pytest.mark.parametrize(
    ("at_a", "at_b", "cause"),
    [
        ("305 1 12.5 0", "201 1 -12.5 0", "different calibrations"),
        ("201 1 12.5 0", "201 1 12.5 0", "not opposite"),
        ("201 1 12.5 0", "201 1 -12.4 0", "not opposite"),
        ("999 1 12.5 0", "999 1 -12.5 0", "CI is 999 or 0 at AA01 and BB01"),
        ("201 1 12.5 0", "000 1 -12.5 0", "CI is 999 or 0 at BB01"),
        ("201 1 12.5 0", "201 9 -12.5 0", "S is 9 at BB01"),
        ("201 1 999999999 0", "201 1 -12.5 0", "CALR is missing at AA01"),
    ],
)
def test_ends_that_disagree_are_not_calibrated(at_a, at_b, cause):
    link = two_way(["201 1 12.5 0", at_a], ["201 1 -12.5 0", at_b])
    assert link.is_calibrated.tolist() == [True, True, False, False]
    assert link.value_ns.tolist() == [12.5, 12.5, 0, 0]
    assert link.mean_ns == 12.5
    [warning] = link.warnings
    assert cause in warning
    assert "MJD 60001" in warning


def test_a_new_ci_starts_a_stretch_even_with_the_same_calr():
    link = two_way(["201 1 12.5 0", "305 1 12.5 0"], ["201 1 -12.5 0", "305 1 -12.5 0"])
    assert [stretch.u_ns for stretch in link.stretches] == [0.9, 0.4]
    assert "CI 305" in link.stretches[1].calibration


def test_a_new_calr_under_one_ci_starts_a_stretch_with_a_warning():
    link = two_way(["201 1 12.5 0", "201 1 14.5 0"], ["201 1 -12.5 0", "201 1 -14.5 0"])
    assert len(link.stretches) == 2
    assert "on MJD 60001, but CI stays 201" in link.warnings[0]


@pytest.mark.parametrize(
    ("header_a", "header_b", "u_ns", "warning"),
    [
        ({201: "0.900"}, {201: "1.500"}, 1.5, "different uncertainties"),
        ({305: "0.400"}, {201: "1.500"}, 1.5, "Only the header of BB01"),
        ({}, {305: "0.400"}, None, "No header"),
        ({201: "0.000"}, {201: "9999.999"}, None, "No header"),
    ],
)
def test_headers_that_differ_or_lack_the_uncertainty(header_a, header_b, u_ns, warning):
    link = two_way(["201 1 12.5 0"], ["201 1 -12.5 0"], header_a, header_b)
    assert link.stretches[0].u_ns == u_ns
    assert warning in link.warnings[0]


@pytest.mark.parametrize(
    ("esdvar", "counted_ns"),
    [("9.999", 9.999), ("-99.999", -99.999), ("999.999", 999.999), ("99999.999", 0), ("999999999", 0)],
)
def test_only_nines_that_fill_the_field_are_missing(esdvar, counted_ns):
    link = two_way([f"201 1 99.999 {esdvar}"], ["201 1 -99.999 0"])
    assert link.mean_ns == pytest.approx(99.999 + counted_ns / 2)


def issue(number, first_mjd, uncertainties, notes=""):
    return f"""CIRCULAR T {number}
       MJD        {first_mjd}    {first_mjd + 5}    uA    uB    u
Laboratory k        [UTC-UTC(k)]/ns
ONE  (Here)         1.0      1.0   0.2   3.0   3.0
TWO  (There)    {number}.0    {number}.0   {uncertainties}
FAR  (Away)         5.0      5.0   0.2    NC     -

{notes}
2 - Something else
"""


@pytest.mark.parametrize("is_joined", [False, True])
@pytest.mark.parametrize(("uncertainties", "cause"), [("0.3 NC -", "is marked NC"), ("0.3 4.0 -", "lacks an")])
def test_circular_t_is_calibrated_issue_by_issue(uncertainties, cause, is_joined):
    texts = [issue(11, 60014, "0.3 4.0 4.0"), issue(10, 60004, uncertainties)]
    link = circular_t_link(map(source, ["".join(texts)] if is_joined else texts), "ONE", "TWO")
    assert link.is_calibrated.tolist() == [False, False, True, True]
    assert link.mean_ns == 10
    assert link.stretches[1].u_ns == math.hypot(3, 4)
    [warning] = link.warnings
    assert f"TWO {cause}" in warning
    assert "Circular T 10," in warning


def test_a_later_issue_also_withdraws_the_calibration():
    link = circular_t_link([source(issue(11, 60009, "0.3 NC -") + issue(10, 60004, "0.3 4.0 4.0"))], "TWO", "ONE")
    assert link.is_calibrated.tolist() == [True, False, False]
    assert link.value_ns.tolist() == [-9, -10, -10]


def test_only_notes_on_the_two_laboratories_are_passed_on():
    notes = "(1) FAR : Time step of UTC(FAR).\n(2) TWO : Time step of\n      UTC(TWO) of 40 ns on MJD 60006.5.\n"
    link = circular_t_link([source(issue(10, 60004, "0.3 4.0 4.0 (2)", notes))], "ONE", "TWO")
    assert link.warnings == ('Circular T 10 has the note "TWO : Time step of UTC(TWO) of 40 ns on MJD 60006.5."',)


def test_lines_that_lose_their_stations_esdvar_are_not_calibrated():
    link = two_way(["201 1 12.5 10.0", "201 1 12.5 999999999"], ["201 1 -12.5 0"] * 2)
    assert link.is_calibrated.tolist() == [True, True, False, False]
    assert link.mean_ns == 17.5
    assert "ESDVAR is missing at AA01" in " ".join(link.warnings)
