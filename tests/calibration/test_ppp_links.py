from dataclasses import replace

import pytest

import processing
from processing.calibration.evaluation import evaluate_trip
from processing.formats.campaign.schema import CampaignFile
from processing.formats.files.sources import read_one
from processing.formats.rinex.observation_writer import write_observations
from processing.formats.rinex.observations import read_observations
from processing.physics.delays import Delays, for_all
from processing.ppp.tables import rinex_clock
from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip, with_rinex
from tests.samples import source

C_M_NS = 0.299792458
CARRIERS_GHZ = {"1": 1.57542, "2": 1.2276, "5": 1.17645}


def scenario(**travelling_away):
    """Home, SIMB and home, a day each, with one fixed receiver."""
    example = three_laboratories(days=1)
    stays = [
        replace(s, site=replace(s.site, receivers=(replace(s.site.receivers[0], signals=("GPS:L3P",)),)))
        for s in example.stays
    ]
    away = replace(stays[1].site, receivers=(replace(stays[1].site.receivers[0], **travelling_away),))
    return replace(
        example,
        travelling=replace(example.travelling, signals=("GPS:L3P",)),
        stays=(stays[0], replace(stays[1], site=away), stays[3]),
    )


@pytest.fixture(scope="module")
def trip():
    return with_rinex(simulate_trip(scenario()))


def edited(trip, folder, edit):
    return replace(trip, files={p: edit(c) if folder in p and p.endswith(".rnx") else c for p, c in trip.files.items()})


def with_campaign(trip, change):
    document = trip.campaign.model_dump()
    change(document)
    return replace(trip, campaign=CampaignFile(**document))


def run(trip):
    result = evaluate_trip(trip.campaign, trip.read)
    return {link.signal: link for link in result.links}, " ".join(result.warnings)


def delayed(content, delay_ns):
    """As a longer antenna cable would make it."""
    file = read_observations(source(content), kinds="CL")
    for code, values in file.systems["G"].values.items():
        values += delay_ns * (C_M_NS if code[0] == "C" else CARRIERS_GHZ[code[1]])
    return write_observations(replace(file, systems={"G": file.systems["G"]})).encode()


def test_ppp_links_recover_the_delays_and_agree_with_p3(trip):
    links, warnings = run(trip)
    ppp, truth_ns = links["GPS:PPP"], trip.scenario.true_c_ns("SB01", "SA01", "GPS:L3P")
    assert ppp.c_ns == pytest.approx(truth_ns, abs=0.3)
    assert ppp.c_ns == pytest.approx(links["GPS:L3P"].c_ns, abs=0.3)
    visited, home = (trip.scenario.stays[n].site.receivers[0].true.total("GPS:L3P") for n in (1, 0))
    assert ppp.c_without_delays_ns == pytest.approx(visited - home, abs=0.3)
    assert {"ambiguity", "position"} & {term.key for term in ppp.budget.terms} == {"ambiguity"}
    assert "differ by" not in warnings
    assert ppp.software == "Linkcal"
    assert not ppp.provisional


def test_without_cggtts_the_register_gives_the_same_delays(trip):
    alone = replace(trip, files={path: content for path, content in trip.files.items() if "/GZ" not in path})
    assert run(alone)[0]["GPS:PPP"].c_ns == pytest.approx(run(trip)[0]["GPS:PPP"].c_ns, abs=1e-6)
    partial = with_campaign(alone, lambda document: document["visit"][1].update(ref_delay_ns=None))
    assert "needed at every visit or at none" in run(partial)[1]


def test_delays_that_a_receiver_applied_itself_are_not_taken_off_twice(trip):
    applied = edited(trip, "SB01", lambda content: delayed(content, -(205.1 - 66.0)))
    assert "check which delays the receivers apply" in run(applied)[1]
    told = with_campaign(applied, lambda document: document["receiver"][2].update(rinex_applies=["CAB", "REF"]))
    assert run(told)[0]["GPS:PPP"].c_ns == pytest.approx(run(trip)[0]["GPS:PPP"].c_ns, abs=0.01)


def test_a_missing_antenna_name_is_the_likely_cause(trip):
    unnamed = edited(trip, "SB01", lambda content: delayed(content, 3).replace(b"SIMULATED       NONE", b" " * 20))
    warnings = run(unnamed)[1]
    assert "Only some receivers have an antenna model" in warnings
    assert "antenna model: SB01 has none" in warnings


def test_a_wrong_height_is_the_likely_cause():
    links, warnings = run(with_rinex(simulate_trip(scenario(position_error_m=(0, 0, 1.5)))))
    assert links["GPS:L3P"].c_ns - links["GPS:PPP"].c_ns == pytest.approx(3.0, abs=0.5)
    assert "position: the height in the header of SB01 is +1.5" in warnings


def test_a_receiver_keeps_its_codes(trip):
    def with_c1(content, keep_p1):
        file = read_observations(source(content))
        values = file.systems["G"].values
        values["C1C"] = (values["C1W"] if keep_p1 else values.pop("C1W")) + 2
        return write_observations(file).encode()

    away_on_c1 = edited(trip, "2-SIMB/TRAV", lambda content: with_c1(content, False))
    assert "must keep its codes" in run(away_on_c1)[1]
    links, warnings = run(edited(away_on_c1, "SIMA/TRAV", lambda content: with_c1(content, True)))
    assert links["GPS:PPP"].c_ns == pytest.approx(run(trip)[0]["GPS:PPP"].c_ns, abs=0.02)
    assert "code: TRAV is solved on C1" in warnings


def test_clock_files_of_other_software_are_a_labelled_source(trip, linkcal, tmp_path):
    campaign = trip.write(tmp_path)
    for path in list(tmp_path.glob("*/*/*.rnx")):
        solution = processing.solve_ppp(path, tmp_path / "products")
        path.with_suffix(".clk").write_text(rinex_clock(solution, solution.series).replace("Linkcal 0", "CSRS-PPP "))
        path.unlink()
    [link] = [link for link in linkcal("calibrate", campaign, "--json").json["links"] if link["signal"] == "GPS:PPP"]
    assert link["c_ns"] == pytest.approx(run(trip)[0]["GPS:PPP"].c_ns, abs=0.002)
    assert link["software"].startswith("CSRS-PPP")
    assert link["software"].endswith("(imported)")
    assert "CSRS-PPP" in linkcal("calibrate", campaign).out


def test_missing_products_name_the_days(trip):
    links, warnings = run(replace(trip, campaign=trip.campaign.model_copy(update={"products": ()})))
    assert list(links) == ["GPS:L3P"]
    assert "no orbits of the chosen systems for MJD 60710" in warnings


def test_a_real_file_against_a_delayed_copy(reference_data, tmp_path):
    gnss = reference_data / "gnss"
    original = gnss / "brus-2011" / "brus2830.11d.gz"
    (tmp_path / "late.rnx").write_bytes(delayed(read_one(original).content, 12.345))
    text = f'name = "x"\ntravelling = "T"\nproducts = ["{gnss}/brus-2011/igs*", "{gnss}/models/igs08_1719*"]\n'
    for lab, fixed in (("A", original), ("B", "late.rnx"), ("A", original)):
        text += f'[[visit]]\nlab = "{lab}"\nstart_mjd = 55844\nend_mjd = 55845\ntravelling_files = "{original}"\n'
        text += f'receiver = [{{ code = "{lab}1", files = "{fixed}" }}]\n'
    (tmp_path / "trip.toml").write_text(text)
    [link] = processing.calibrate(tmp_path / "trip.toml").ppp_links()
    print(link.c_ns)
    assert link.c_ns == pytest.approx(12.345, abs=0.010)


def without(trip, part):
    return replace(trip, files={path: content for path, content in trip.files.items() if part not in path})


def test_another_visits_header_does_not_stand_in_for_delta_t0(trip):
    lacking = with_campaign(
        without(trip, "2-SIMB/TRAV/GZ"), lambda document: document["visit"][1].update(ref_delay_ns=None)
    )
    links, warnings = run(lacking)
    assert links == {}
    assert "needed at every visit or at none" in warnings


def test_delays_that_are_unknown_or_change_are_told_and_stay_out_of_the_bare_value(trip):
    alone = without(trip, "/GZ")
    unknown, warnings = run(with_campaign(alone, lambda document: document["receiver"][2].update(delays=[])))
    assert "has the GPS:L3P delay of SB01, so no delay is taken off" in warnings

    def change(document):
        first = document["receiver"][1]["delays"][0]
        document["receiver"][1]["delays"] = [first, first | {"from_mjd": 60720, "cab_ns": first["cab_ns"] + 10}]

    def clerical_change(document):
        change(document)
        document["receiver"][1]["header_change"] = "clerical"

    changed, warnings = run(with_campaign(alone, clerical_change))
    assert "delays of SA01 change during the trip" in warnings
    assert changed["GPS:PPP"].c_without_delays_ns == pytest.approx(unknown["GPS:PPP"].c_without_delays_ns)

    # The cable really gets 10 ns longer, so the value without delays is that of the longer cable.
    longer = edited(with_campaign(alone, change), "3-SIMA/SA01", lambda content: delayed(content, 10))
    link = run(longer)[0]["GPS:PPP"]
    assert link.closure_ns == pytest.approx(0, abs=0.2)
    assert link.c_without_delays_ns == pytest.approx(unknown["GPS:PPP"].c_without_delays_ns - 10, abs=0.01)


def test_under_a_tot_header_ref_comes_from_the_register():
    base = scenario()
    header = Delays("TOT", for_all(base.travelling.header.total("GPS:L3P")))
    trip = with_rinex(simulate_trip(replace(base, travelling=replace(base.travelling, header=header))))
    entry = {"from_mjd": 60000, "int_ns": dict(base.travelling.header.stated_ns), "cab_ns": 244.0, "ref_ns": 20.0}
    assert (
        "differ by" not in run(with_campaign(trip, lambda document: document["receiver"][0].update(delays=[entry])))[1]
    )


def test_swapped_rinex_files_are_found(trip):
    places = {"2-SIMB/TRAV": "2-SIMB/SB01", "2-SIMB/SB01": "2-SIMB/TRAV"}
    files = {
        places.get(path[:11], path[:11]) + path[11:]: content for path, content in without(trip, "/GZ").files.items()
    }
    assert "under SB01 name the station TRAV" in run(replace(trip, files=files))[1]
