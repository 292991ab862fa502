import math
import shutil
from importlib.resources import files
from pathlib import Path

import pytest

import processing
from processing.calibration.evaluation import evaluate_trip
from processing.formats.campaign.schema import CampaignFile
from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip
from tests.calibration.published import PUBLISHED_LINKS
from tests.samples import DELAYS, MJD, day, null_trip, source

TOT = "TOT DLY = 120.0 ns (GPS P1), 118.0 ns (GPS P2)"


def trip(travelling=None, fixed=None, visits=None, **keys):
    """Home, away, home, a day each. By default TR - H is 1 ns and TR - V is -4 ns, so C = 5 ns."""
    texts, tables = {}, []
    for n, (lab, code, refsys) in enumerate([("HOME", "H", -10), ("AWAY", "V", 40), ("HOME", "H", -10)]):
        texts[f"t{n}"] = day(MJD + n, **(travelling or {}).get(n, {}))
        texts[f"f{n}"] = day(MJD + n, **{"refsys": refsys} | (fixed or {}).get(n, {}))
        table = {"lab": lab, "start_mjd": MJD + n, "end_mjd": MJD + n + 1, "travelling_files": f"t{n}"}
        tables.append(table | {"receiver": [{"code": code, "files": f"f{n}"}]} | (visits or {}).get(n, {}))
    campaign = CampaignFile(name="Test", travelling="TR", visit=tables, **keys)
    return evaluate_trip(campaign, lambda paths: [source(texts[path], path) for path in paths])


def c_ns(**changes):
    [link] = trip(**changes).links
    return round(link.c_ns, 9)


def of_summaries(*stops, **keys):
    """Each stop is a laboratory, the mean and SD of its receiver of the same name, and perhaps more keys."""
    visits = [
        {"lab": lab, "start_mjd": MJD + n, "end_mjd": MJD + n + 1}
        | {"receiver": [{"code": lab, "summary": [{"signal": "GPS:L3P", "mean_ns": mean, "sd_ns": sd}]}]}
        | (more[0] if more else {})
        for n, (lab, mean, sd, *more) in enumerate(stops)
    ]
    return evaluate_trip(CampaignFile(name="Test", travelling="TR", visit=visits, **keys), None)


def everywhere(value):
    return dict.fromkeys(range(3), value)


@pytest.mark.parametrize("name", PUBLISHED_LINKS)
def test_published_campaigns(linkcal, name):
    links = linkcal("calibrate", files("campaigns.demo") / "published" / f"{name}.toml", "--json").json["links"]
    found = {
        (k["receiver"], k["reference"], k["signal"]): (k["c_ns"], k["u_a_ns"], k["u_b_ns"], k["u_ns"]) for k in links
    }
    assert found == {key: pytest.approx(values, abs=0.015) for key, values in PUBLISHED_LINKS[name].items()}


def test_real_null_trip(reference_data, linkcal, tmp_path):
    (tmp_path / "trip.toml").write_text(null_trip(reference_data / "cggtts" / "cepnt"))
    [link] = linkcal("calibrate", tmp_path / "trip.toml", "--json").json["links"]
    assert link["c_ns"] == pytest.approx(0.018, abs=0.001)
    assert link["u_a_ns"] == pytest.approx(0.115, abs=0.001)


def test_simulated_delays_are_recovered(simulated):
    links = evaluate_trip(simulated.campaign, simulated.read).links
    assert len(links) == 8
    for link in links:
        assert link.c_ns == pytest.approx(
            simulated.scenario.true_c_ns(link.receiver, link.reference, link.signal), abs=0.2
        )


def test_the_example_campaign_file_runs(tmp_path):
    simulate_trip(three_laboratories()).write(tmp_path)
    [link] = processing.calibrate(
        shutil.copy(Path(__file__).parents[2] / "examples" / "every-key.toml", tmp_path)
    ).links
    assert link.c_ns == pytest.approx(3.2 + 1.5457 * (3.2 - 1.7), abs=0.15)


def test_a_receiver_that_reads_high_has_a_positive_c():
    [link] = trip().links
    assert link.c_ns == pytest.approx(5)
    assert link.convention == "UTC(AWAY) - UTC(HOME) = V - H - C"
    assert link.receiver_header == "INT 30 (GPS:L1P), 28 (GPS:L2P); CAB 100; REF 10 ns"


def test_delta_t0_replaces_the_headers_ref():
    assert c_ns(visits={1: {"ref_delay_ns": 12.5}}) == 5 - 2.5
    assert c_ns(visits={0: {"ref_delay_ns": 12.0}}) == 5 + 2 / 2
    assert c_ns(visits=everywhere({"ref_delay_ns": 77.0})) == 5


def test_a_ref_in_the_header_stands_and_is_not_applied_twice():
    entered = {1: {"delays": DELAYS.replace("REF DLY = 10.0", "REF DLY = 12.5"), "refsys": 25}}
    assert c_ns(travelling=entered) == c_ns(travelling=entered, visits={1: {"ref_delay_ns": 12.5}}) == 5 - 2.5


def test_a_restart_brings_a_new_delta_t0_from_then_on():
    stepped = {1: {"refsys": lambda epoch: -30 * (epoch >= 12)}}
    restart = {"mjd": MJD + 1 + (10 + 12 * 16) / 1440, "ref_delay_ns": 13.0}
    assert c_ns(travelling=stepped, visits={1: {"restart": [restart]}}) == 5


@pytest.mark.parametrize(
    ("delays", "refsys"),
    [
        (DELAYS.replace("CAB DLY = 100.0", "CAB DLY = 103.0"), -30),
        (DELAYS.replace("30.0", "32.0").replace("28.0", "30.0"), -20),
        ("SYS DLY = 131.0 ns (GPS P1), 129.0 ns (GPS P2)\nREF DLY = 10.0 ns", -10),
    ],
)
def test_the_travelling_receivers_int_and_cab_are_the_first_visits(delays, refsys):
    result = trip(travelling={1: {"delays": delays, "refsys": refsys}})
    assert result.links[0].c_ns == pytest.approx(5)
    assert any("INT + CAB" in warning and f"{-refsys / 10:+.2f} ns" in warning for warning in result.warnings)


def test_tot_alone_needs_delta_t0_everywhere_or_nowhere():
    tot = everywhere({"delays": TOT})
    assert c_ns(travelling=tot) == 5
    assert c_ns(travelling=tot, visits=everywhere({"ref_delay_ns": 20.0}) | {1: {"ref_delay_ns": 23.0}}) == 5 - 3
    partial = trip(travelling=tot, visits={1: {"ref_delay_ns": 23.0}})
    assert partial.links == ()
    assert "at every visit or at none. It is missing at visit 1 (HOME) and visit 3" in " ".join(partial.warnings)
    changed = trip(travelling=tot | {1: {"delays": TOT.replace("120", "121")}})
    assert changed.links == ()
    assert any(one.level == "problem" and one.visit == 2 and "TOT changes" in one.message for one in changed.notices)


def test_the_register_supplies_a_ref_that_the_files_lack():
    tot = everywhere({"delays": TOT})
    register = [{"code": "TR", "delays": [{"from_mjd": 59000, "ref_ns": 20.0}]}]
    assert c_ns(travelling=tot, visits={1: {"ref_delay_ns": 23.0}}, receiver=register) == 5 - 3
    register[0]["delays"] += [{"from_mjd": MJD + 1, "ref_ns": 23.0}, {"from_mjd": MJD + 2, "ref_ns": 20.0}]
    entered = {1: {"delays": "TOT DLY = 117.0 ns (GPS P1), 115.0 ns (GPS P2)", "refsys": 30}}
    assert c_ns(travelling=tot | entered, receiver=register) == 5 - 3


def test_tracks_whose_delays_cannot_be_read_are_left_out_not_guessed():
    result = trip(
        travelling={2: {"delays": DELAYS.replace("10.0 ns", "1?.0 ns")}}, visits=everywhere({"ref_delay_ns": 1.0})
    )
    assert result.links[0].c_ns == pytest.approx(5)
    assert result.provisional
    assert any(notice.level == "problem" and "in t2 are left out" in notice.message for notice in result.notices)


def test_one_file_for_both_receivers_is_flagged():
    assert any(
        "given for both TR and V" in warning for warning in trip(visits={1: {"travelling_files": "f1"}}).warnings
    )


def test_a_fixed_receivers_header_change_is_physical_unless_marked_clerical():
    changed = {2: {"delays": DELAYS.replace("CAB DLY = 100.0", "CAB DLY = 102.0"), "refsys": -30}}
    physical = trip(fixed=changed)
    assert physical.links[0].c_ns == pytest.approx(6)
    assert physical.links[0].closure_ns == pytest.approx(-2)
    assert any("taken as physical" in warning for warning in physical.warnings)
    [clerical] = trip(fixed=changed, receiver=[{"code": "H", "header_change": "clerical"}]).links
    assert clerical.c_ns == pytest.approx(7)
    assert clerical.closure_ns == pytest.approx(0)
    assert "CAB 102" in clerical.reference_header


@pytest.mark.parametrize(("scope", "expected"), [({}, 5), ({"receiver": "TR"}, 5), ({"signal": "GAL:L3E"}, 5.5)])
def test_exclusions(scope, expected):
    exclusion = {"start_mjd": MJD + 1, "end_mjd": MJD + 1 + 200 / 1440, "reason": "Warm-up"} | scope
    assert (
        c_ns(fixed={1: {"refsys": lambda epoch: 40 + 10 * (epoch < 12)}}, visits={1: {"exclusion": [exclusion]}})
        == expected
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fixed": {2: {"frc": "L1C"}}}, "TR and H have no signal in common"),
        (
            {"visits": {2: {"start_mjd": MJD + 7, "end_mjd": MJD + 8}}},
            "hold MJD 60002, but the visit runs from MJD 60007",
        ),
    ],
)
def test_a_problem_at_one_visit_leaves_the_rest(changes, cause):
    result = trip(**changes)
    assert any(notice.level == "problem" and notice.visit == 3 and cause in notice.message for notice in result.notices)
    assert result.links[0].c_ns == pytest.approx(5)
    assert result.provisional


def test_links_between_visited_laboratories():
    result = of_summaries(("H", 1.0, 0.1), ("A", 3.0, 0.2), ("B", -4.0, 0.3), ("H", 1.5, 0.1))
    assert [(k.receiver, k.reference, k.c_ns, k.u_a_ns) for k in result.links] == [
        ("A", "H", -1.75, pytest.approx(math.hypot(0.5, 0.2))),
        ("B", "H", 5.25, pytest.approx(math.hypot(0.5, 0.3))),
        ("B", "A", 7.0, pytest.approx(math.hypot(0.2, 0.3, 0.5))),
    ]
    assert [closure.closure_ns for closure in result.closures] == [-0.5]


def test_each_visit_uses_the_home_visits_around_it():
    result = of_summaries(("H", 0.0, 0.1), ("A", 5.0, 0.1), ("H", 1.0, 0.1), ("A", 6.0, 0.1), ("H", 1.0, 0.1))
    assert [(k.visit, k.reference_visits, k.c_ns, k.closure_ns) for k in result.links] == [
        (2, (1, 3), -4.5, -1),
        (4, (3, 5), -5, 0),
    ]


def test_without_a_closing_visit_everything_is_provisional():
    result = of_summaries(("H", 1.0, 0.1), ("A", 3.0, 0.2), ("B", -4.0, 0.3))
    assert [(k.c_ns, k.provisional) for k in result.links] == [(-2, True), (5, True), (7, True)]


def test_measured_lines_take_the_larger_value_and_are_flagged_when_missing():
    stops = ("H", 0.0, 0.1, {"position_ns": 0.2}), ("A", 0.0, 0.1), ("H", 0.0, 0.1, {"position_ns": 0.4})
    terms = of_summaries(*stops).links[0].budget.terms
    assert [(t.where, t.value_ns, t.missing) for t in terms if t.key == "position"] == [
        ("H", 0.4, False),
        ("A", 0, True),
    ]


def test_a_travelling_counter_cancels_its_systematic_error():
    own, shared = (
        of_summaries(("H", 0.0, 0.1), ("A", 0.0, 0.1), travelling_counter=one).links[0] for one in (False, True)
    )
    assert own.u_b_ns**2 - shared.u_b_ns**2 == pytest.approx(2 * 0.5**2)
