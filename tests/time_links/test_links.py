from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import processing
from processing.formats.campaign.schema import CampaignFile
from processing.formats.campaign.toml import read_campaign_source
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.writer import write_cggtts
from processing.formats.files.sources import read_one, read_paths
from processing.formats.rinex.observation_writer import write_observations
from processing.formats.rinex.observations import read_observations
from processing.formats.series.reader import Series
from processing.physics.delays import Delays
from processing.progress import silent
from processing.simulation import environment
from processing.simulation.observations import simulate_observations
from processing.simulation.tracks import simulate_tracks
from processing.simulation.trip import simulate_trip, with_rinex
from processing.simulation.two_way import simulate_two_way
from processing.time_links.calibrations import Calibration, Change, calibrated
from processing.time_links.double_difference import calibrate_from_link
from processing.time_links.from_files import AppliedTrip, from_rinex
from processing.time_links.from_trips import calibrations_from_trip
from processing.time_links.imports import circular_t_link, series_link, two_way_links
from processing.time_links.link import State, link_of
from processing.time_links.phase import under_headers
from processing.time_links.watch import steps_in
from tests.calibration.test_ppp_links import delayed, scenario
from tests.samples import rewrite, source

HOME, AWAY = (stay.site for stay in scenario().stays[:2])
FIRST_MJD = 60730
LAST_VISIT_MJD = scenario().stays[-1].start_mjd  # the trip has products of that day
CIRCULAR = """CIRCULAR T 999
1 - Coordinated Universal Time UTC and its local realizations UTC(k).
Date 2025    0h UTC       FEB 23   FEB 28   MAR  5   Uncertainty/ns Notes
       MJD                 60729    60734    60739    uA    uB    u
Laboratory k                     [UTC-UTC(k)]/ns
SIMA (Home Town)            -1.5      -        2.0   0.2   1.2   1.3
SIMB (Away)             -11355.3-11396.1       7.0   2.0    NC    -  (1)
LOST (Short)                 1.0      2.0            0.2   1.2   1.3

2 - Something else
SIMA (Home Town)             9.9      9.9      9.9   0.2   1.2   1.3
"""


def day_of(site, mjd, **changes):
    receiver = replace(site.receivers[0], **changes)
    return write_cggtts(simulate_tracks(site, receiver, receiver.signals[0], mjd, 1))


def truth_ns(mjd):
    return environment.clock_ns(AWAY, mjd * 86400) - environment.clock_ns(HOME, mjd * 86400)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two days under the old header, two under the new one, and one under delays that nobody gave."""
    folder = tmp_path_factory.mktemp("link")
    [new] = processing.calibrate(with_rinex(simulate_trip(scenario())).write(folder)).delays[0].as_delays()
    headers = [None, None, new, new, replace(new, stated_ns={"GPS:L1P": 40.0, "GPS:L2P": 40.0})]
    for mjd, header in enumerate(headers, FIRST_MJD):
        (folder / f"b{mjd}").write_text(day_of(HOME, mjd))
        (folder / f"a{mjd}").write_text(
            rewrite(source(day_of(AWAY, mjd)), header).text if header else day_of(AWAY, mjd)
        )
    return folder


@pytest.mark.parametrize("mode", ["cv", "av"])
def test_a_calibration_gives_the_true_difference_before_and_after_the_header_changes(folder, mode):
    link = processing.link(
        folder / "a6*", folder / "b6*", mode, calibration=folder / "campaign.toml", names=["SB01", "SA01"]
    )
    before, after, unknown = link.stretches
    assert before.added_ns == pytest.approx(-5.5, abs=0.3)
    assert after.added_ns == pytest.approx(0, abs=0.1)
    assert unknown.calibration == ""
    assert "hold already" in after.calibration
    assert any("neither the old nor the new" in text for text in link.warnings)
    for index in (0, 1):
        assert np.mean((link.value_ns - truth_ns(link.series.mjd_utc))[link.stretch_index == index]) == pytest.approx(
            0, abs=0.35
        )
    reverse = processing.link(
        folder / "b6*", folder / "a6*", mode, calibration=folder / "campaign.toml", names=["SA01", "SB01"]
    )
    assert reverse.value_ns == pytest.approx(-link.value_ns)


def test_a_calibrated_ppp_link_gives_the_true_difference(folder):
    for name, site in (("pa", AWAY), ("pb", HOME)):
        (folder / name).write_text(write_observations(simulate_observations(site, site.receivers[0], 60700, 1, 300)))
    options = {"products": folder / "products", "calibration": folder / "campaign.toml", "names": ["SB01", "SA01"]}
    link = processing.link(folder / "pa", folder / "pb", "ppp", **options)
    assert np.abs(link.value_ns - truth_ns(link.series.mjd_utc))[1:].max() < 0.35
    for view in ("cv", "av"):
        carrier = processing.link(folder / "pa", folder / "pb", "carrier", products=folder / "products", view=view)
        assert np.std(carrier.value_ns - truth_ns(carrier.series.mjd_utc)) < 0.06


def test_different_signals_of_one_system_work_with_a_warning(folder, linkcal):
    (folder / "single").write_text(day_of(AWAY, FIRST_MJD, signals=("GPS:L1P",)))
    found = linkcal("link", "--a", folder / "single", "--b", folder / f"b{FIRST_MJD}", "--mode", "cv", "--json")
    assert found.json["signal"] == "GPS:L1P / GPS:L3P"
    assert found.json["epochs"] > 85
    assert "different signals" in found.err


def two_way(error_ns, calr_ns=None, days=range(FIRST_MJD, FIRST_MJD + 4)):
    files = [simulate_two_way(AWAY, HOME, mjd, error_ns, calr_ns) for mjd in days]
    return [[source(pair[side]) for pair in files] for side in (0, 1)]


@pytest.mark.parametrize("calr_ns", [None, -30.0])
def test_a_two_way_offset_is_recovered_with_its_sign(folder, calr_ns):
    gnss = processing.link(
        folder / "a6*", folder / "b6*", "av", calibration=folder / "campaign.toml", names=["SB01", "SA01"]
    )
    [link] = two_way_links(*two_way(-3.67, calr_ns)).values()
    found = calibrate_from_link(gnss, link, (FIRST_MJD, FIRST_MJD + 4))
    assert found.c_ns == pytest.approx(3.67, abs=0.3)
    assert found.u_ns == pytest.approx(np.hypot(gnss.stretches[0].u_ns, found.during.sd_ns), abs=0.3)
    with pytest.raises(processing.InputError, match="no calibration with an uncertainty"):
        calibrate_from_link(gnss, link, (FIRST_MJD, FIRST_MJD + 5))
    # The laboratories then put it into CALR.
    calibration = Calibration("It", 0, found.c_ns, found.u_ns, files_added_ns=found.files_added_ns)
    [later] = two_way_links(*two_way(found.c_ns - 3.67, (calr_ns or 0) + found.c_ns)).values()
    assert calibrated(later, [calibration]).value_ns == pytest.approx(
        calibrated(link, [calibration]).value_ns, abs=0.005
    )


def test_a_calibration_is_carried_across_a_change_by_a_link_that_kept_running():
    mjd, random = FIRST_MJD + np.arange(0, 8, 0.01), np.random.default_rng(0)
    fibre = link_of("series", "", mjd, 100 - truth_ns(mjd))
    changed = link_of(
        "av", "GPS:L3P", mjd, truth_ns(mjd) + np.where(mjd < FIRST_MJD + 4, 5, -2) + random.normal(0, 0.3, len(mjd))
    )
    changed = calibrated(changed, [Calibration("Trip", 0, -5, 0.9)], [Change(FIRST_MJD + 4)])
    found = calibrate_from_link(fibre, changed, (FIRST_MJD + 4, FIRST_MJD + 8), (FIRST_MJD, FIRST_MJD + 4), sign=-1)
    assert [stretch.calibration for stretch in changed.stretches] == ["Trip", ""]
    assert found.c_ns == pytest.approx(2, abs=0.06)
    assert found.u_ns == pytest.approx(0.9, abs=0.01)


def test_a_period_or_a_bridge_must_not_span_another_change():
    mjd = FIRST_MJD + np.arange(0, 8, 0.01)
    before, after = (FIRST_MJD, FIRST_MJD + 4), (FIRST_MJD + 4, FIRST_MJD + 8)
    plain = link_of("series", "", mjd, np.sin(99 * mjd))
    target = calibrated(plain, [Calibration("Trip", 0, -5, 0.9)], [Change(FIRST_MJD + 4)])
    new_calr = link_of(
        "twstft", "", mjd, 0 * mjd, states=[State(4.0 * (one > after[0]), calibrated_by="CALR") for one in mjd]
    )
    for bridge in (new_calr, calibrated(plain, [], [Change(FIRST_MJD + 3)])):
        with pytest.raises(processing.InputError, match="bridges nothing"):
            calibrate_from_link(bridge, target, after, before)
    with pytest.raises(processing.InputError, match="change within a period"):
        calibrate_from_link(new_calr, target, (FIRST_MJD, FIRST_MJD + 8), stated_u_ns=1)
    assert calibrate_from_link(new_calr, target, before, stated_u_ns=1).u_inherited_ns == 1


def under_trip(folder, link, changes=(), **register):
    campaign, result = read_campaign_source(read_one(folder / "campaign.toml")), evaluated(folder)
    entries = tuple(one.model_copy(update=register) if one.code == "SB01" else one for one in campaign.receiver)
    places = ("SIMB", "SB01"), ("SIMA", "SA01")
    found = calibrations_from_trip(campaign.model_copy(update={"receiver": entries}), result, "T", *places, link.signal)
    return calibrated(link, found, changes)


@cache
def evaluated(folder):
    return processing.calibrate(folder / "campaign.toml")


@pytest.mark.parametrize(
    ("change", "holds"), [(Change(60709.5, 0), True), (Change(60709.5, 1), False), (Change(60715, 0), False)]
)
def test_only_a_change_after_its_receiver_was_measured_ends_a_calibration(folder, change, holds):
    link = under_trip(folder, processing.link(folder / "a60730", folder / "b60730", "av"), [change])
    assert link.is_calibrated.all() == holds
    assert ("equipment change" in " ".join(link.warnings)) == (not holds)


@pytest.mark.parametrize(("cab_ns", "added_ns", "warns"), [(210.6, 0, False), (225.1, -5.5, True)])
def test_a_calibration_entered_under_cab_is_noticed(folder, cab_ns, added_ns, warns):
    (folder / "cab").write_text(rewrite(source(day_of(AWAY, FIRST_MJD)), Delays(cab_ns={"*": cab_ns})).text)
    link = under_trip(folder, processing.link(folder / "cab", folder / "b60730", "av"))
    assert link.stretches[0].added_ns == pytest.approx(added_ns, abs=0.3)
    assert ("physical" in " ".join(link.warnings)) == warns


def test_delays_that_a_receiver_applies_to_its_rinex_are_not_applied_twice(folder):
    tracks, applies = read_batch(read_paths([folder / "a6073[12]"])).tracks(), ("INT", "CAB", "REF")
    mjd = FIRST_MJD + np.array([1.5, 2.5, 3.5])
    ppp = under_headers(link_of("ppp", "GPS:PPP", mjd, 0 * mjd), [tracks, None], [applies, ()])
    link = under_trip(folder, ppp, rinex_applies=applies)
    old, new, unknown = link.stretches
    assert new.added_ns - old.added_ns == pytest.approx(5.5, abs=0.3)
    assert unknown.calibration == ""
    assert "no CGGTTS header tells" in link.warnings[-1]
    assert len(under_trip(folder, ppp).stretches) == 1


def test_an_edited_header_is_no_step_for_a_watch(folder):
    for mjd in range(FIRST_MJD, FIRST_MJD + 4):
        text = day_of(HOME, mjd, code="SA09")
        edit = Delays(stated_ns={"GPS:L1P": 33.4, "GPS:L2P": 31.8})
        (folder / f"w{mjd}").write_text(rewrite(source(text), edit).text if mjd > FIRST_MJD + 1 else text)
    link = processing.link(folder / "w6*", folder / "b6*", "cv")
    assert steps_in(link) == []
    assert len(steps_in(link_of("cv", "", link.series.mjd_utc, link.value_ns))) == 1


def test_compare_takes_the_right_columns_and_one_level(linkcal, tmp_path):
    rows = [(60000 + n, 0.1 * (n % 3)) for n in range(40)]
    (plain := tmp_path / "plain").write_text("MJD ns\n" + "".join(f"{mjd + 0.5} {ns}\n" for mjd, ns in rows))
    (seconds := tmp_path / "sod").write_text("MJD sod phase\n" + "".join(f"{mjd} 43200 {ns + 2}\n" for mjd, ns in rows))
    lines = (f"{mjd + 0.5},{ns + 60 * (mjd < 60010)},{int(mjd >= 60010)},nan\n" for mjd, ns in rows)
    (mixed := tmp_path / "mixed").write_text("mjd_utc,link_ns,calibrated,u_ns\n" + "".join(lines))
    assert "3 columns" in linkcal("compare", seconds, plain, "--unit", "ns").err
    found = linkcal("compare", seconds, plain, "--unit", "ns", "--columns", 3, 2, "--json").json
    assert found["mean_ns"] == pytest.approx(2, abs=1e-6)
    assert found["sd_ns"] == pytest.approx(0, abs=1e-6)
    assert found["epochs"] == pytest.approx(40, abs=1e-6)
    found = linkcal("compare", mixed, plain, "--unit", "ns", "--json").json
    assert found["mean_ns"] == pytest.approx(0)
    assert found["epochs"] == pytest.approx(30)


def test_a_later_import_holds_and_fast_series_work():
    seconds = np.arange(400) / 1000
    first, later = (Series("", np.sin(999 * seconds) + level, seconds, (), 60000.0) for level in (100, 0))
    link = series_link([(first, "ns", 1), (later, "ns", 1)])
    assert link.value_ns.tolist() == later.values.tolist()
    assert "replaces 400 values" in link.warnings[0]


def line(local, remote, tw, refdelay, rest):
    return f"{local} {remote} 11 60000 001900 119 {tw} 0.2 120 119 {refdelay} 0.013 {rest} 0.1 17 65 1002\n"


def test_two_way_lines_typed_by_hand(tmp_path, linkcal):
    def run(rest_a, rest_b, tw="+0.268000000100"):
        (tmp_path / "a").write_text(
            "* header\n"
            + line("AA01", "BB01", tw, "+0.000000000700", rest_a)
            + line("AA01", "CC01", tw, "0.0", "1 0 0 0")
        )
        (tmp_path / "b").write_text(line("BB01", "AA01", "+0.268000000060", "+0.000000000200", rest_b))
        return linkcal("link", "--a", tmp_path / "a", "--b", tmp_path / "b", "--mode", "twstft", "--json")

    assert run("113 1 30.0 -0.4", "113 1 -30.0 1.0").json["mean_ns"] == pytest.approx(0.02 + 0.5 - 0.7 + 30)
    assert run("999 9 99999.999 99999.999", "999 9 99999.999 1.0").json["mean_ns"] == pytest.approx(0.02 + 0.5 - 0.5)
    assert "S = 5" in run("113 5 30.0 0.0", "113 5 -30.0 0.0").err
    assert "lacks TW" in run("113 1 30.0 0.0", "113 1 -30.0 0.0", "+9.999999999999").err


def test_circular_t():
    link = circular_t_link([source(CIRCULAR)], "SIMB", "sima")
    assert link.series.mjd_utc.tolist() == [60729, 60739]
    assert link.value_ns.tolist() == pytest.approx([11353.8, -5.0])
    assert "LOST" in link.warnings[0]
    later = CIRCULAR.replace("60729    60734    60739", "60739    60744    60749")
    assert circular_t_link([source(later), source(CIRCULAR)], "SIMB", "SIMA").value_ns[1] == pytest.approx(11353.8)


def test_compare_reads_what_link_writes(folder, linkcal, tmp_path):
    for side, files in zip("ab", two_way(-3.67), strict=True):
        (tmp_path / side).write_bytes(b"".join(one.content for one in files))
    linkcal("link", "--a", tmp_path / "a", "--b", tmp_path / "b", "--mode", "twstft", "--out", tmp_path / "tw.csv")
    trip = ["--calibration", folder / "campaign.toml", "--names", "SB01", "SA01"]
    assert (
        "hold already"
        in linkcal(
            "link",
            "--a",
            folder / "a6073[0-3]",
            "--b",
            folder / "b6*",
            "--mode",
            "av",
            *trip,
            "--out",
            tmp_path / "av.csv",
        ).out
    )
    found = linkcal("compare", tmp_path / "av.csv", tmp_path / "tw.csv", "--unit", "ns", "--u", 0.9, "--json").json
    assert found["mean_ns"] == pytest.approx(3.67, abs=0.3)
    assert found["u_ns"] == pytest.approx(np.hypot(0.9, found["sd_ns"]))


def test_cepnt_in_all_in_view_as_openttp(reference_data, linkcal):
    pair = [reference_data / "cggtts" / "cepnt" / name for name in ("GZTF01*", "GZTF02*")]
    found = linkcal("link", "--a", pair[0], "--b", pair[1], "--mode", "av", "--unweighted", "--mask", 0, "--json").json
    assert found["mean_ns"] == pytest.approx(-7.5274, abs=5e-5)
    assert processing.link(*pair, "cv").mean_ns == pytest.approx(-7.4765, abs=5e-5)


def test_brux_roap_by_ppp_and_by_carrier(reference_data):
    gnss = reference_data / "gnss"
    ends = [gnss / "brux-roap-2016" / name for name in ("brux*o.Z", "roap*")]
    products = [gnss / "brux-roap-2016", gnss / "models" / "igs08_2016*", gnss / "models" / "*BLQ*"]
    ppp = processing.link(*ends, "ppp", products=products)
    assert ppp.mean_ns == pytest.approx(197.7, abs=0.2)
    for view in ("av", "cv"):
        apart_ns = processing.link(*ends, "carrier", products=products, view=view).value_ns - ppp.value_ns
        print(view, ppp.mean_ns, apart_ns.std())
        assert 0 < apart_ns.std() < 0.2


def ppp_link(folder, tmp_path, edit_a=None, register=None, headers=(), calibrated_on=None):
    """Returns a later day's calibrated PPP link, and its errors. The other arguments change what is known of SB01."""
    (tmp_path / "a").mkdir()
    for path, site in ((tmp_path / "a" / "rinex", AWAY), (tmp_path / "b", HOME)):
        content = write_observations(simulate_observations(site, site.receivers[0], LAST_VISIT_MJD, 1, 300)).encode()
        path.write_bytes(edit_a(content) if edit_a and site is AWAY else content)
    for number, text in enumerate(headers):
        (tmp_path / "a" / f"cggtts{number}").write_text(text)
    campaign = read_campaign_source(read_one(folder / "campaign.toml"))
    document = campaign.model_dump()
    if register:
        register(next(entry for entry in document["receiver"] if entry["code"] == "SB01"))
    differences = [
        replace(one, state=replace(one.state, **calibrated_on or {})) if one.receiver == "SB01" else one
        for one in evaluated(folder).differences
    ]
    result = replace(evaluated(folder), differences=tuple(differences))
    trip = AppliedTrip(CampaignFile(**document), result, (("SIMB", "SB01"), ("SIMA", "SA01")))
    link = trip.applied_to(
        from_rinex([tmp_path / "a"], [tmp_path / "b"], [folder / "products"], None, None, None, trip, silent)
    )
    return link, link.value_ns - truth_ns(link.series.mjd_utc)


def test_a_ppp_link_follows_a_cable_change_in_the_register(folder, tmp_path):
    def longer_cable(entry):
        entry["delays"] = [*entry["delays"], {"from_mjd": LAST_VISIT_MJD, "cab_ns": entry["delays"][0]["cab_ns"] + 15}]

    link, errors_ns = ppp_link(folder, tmp_path, lambda content: delayed(content, 15), longer_cable)
    assert link.is_calibrated.all()
    assert np.abs(errors_ns).max() < 0.5


def test_a_ppp_link_follows_a_cable_change_in_the_cggtts_header(folder, tmp_path):
    cab_ns = AWAY.receivers[0].header.cab("GPS:L3P") + 15
    header = rewrite(source(day_of(AWAY, LAST_VISIT_MJD - 1)), Delays(cab_ns={"*": cab_ns})).text
    link, errors_ns = ppp_link(folder, tmp_path, lambda content: delayed(content, 15), headers=[header])
    assert link.is_calibrated.all()
    assert np.abs(errors_ns).max() < 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b" C1W", b" C1P", "codes C1"),
        (b"SB01                SIMULATED", b"4711                SIMULATED", "not those of SB01"),
    ],
)
def test_a_ppp_link_lapses_for_other_codes_or_another_receiver(folder, tmp_path, old, new, cause):
    link, _ = ppp_link(folder, tmp_path, lambda content: content.replace(old, new))
    assert not link.is_calibrated.any()
    assert cause in " ".join(link.warnings)


def with_c1(content):
    """Adds a C1 that is 2 ns later than P1."""
    file = read_observations(source(content), kinds="CL")
    values = file.systems["G"].values
    values["C1C"] = values["C1W"] + 2 * 0.299792458
    return write_observations(replace(file, systems={"G": file.systems["G"]})).encode()


def test_a_ppp_link_runs_on_the_trips_codes(folder, tmp_path):
    link, errors_ns = ppp_link(folder, tmp_path, with_c1, calibrated_on={"codes": ("C1C", "C2W")})
    assert link.series.states[0].a.codes == ("C1C", "C2W")
    assert errors_ns.mean() == pytest.approx(2 * 2.546, abs=0.3)  # the trip's C is that of P1


def test_a_ppp_link_lapses_for_other_software(folder, tmp_path):
    link, _ = ppp_link(folder, tmp_path, calibrated_on={"software": "CSRS-PPP"})
    assert not link.is_calibrated.any()
    assert "it was calibrated with CSRS-PPP" in " ".join(link.warnings)
