"""Nothing given is ignored: each key of the campaign file changes a number, is checked, or is for the report only.

A key that is added to the schema without an entry here fails the first test. The data are simulated.
"""

import copy
import tomllib
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import get_args

import numpy as np
import pytest
from pydantic import BaseModel

from campaigns.models import DelayRecord, Receiver, Sheet
from processing import InputError
from processing.calibration.evaluation import evaluate_trip
from processing.documents import as_document
from processing.formats.campaign import schema, setup
from processing.formats.campaign.toml import validated
from processing.formats.files.sources import read_paths
from processing.report.blocks import Signoff
from processing.report.content import build_report
from processing.simulation.trip import simulate_trip, with_rinex
from tests.calibration.test_ppp_links import scenario
from tests.untidy.receivers import ALWAYS
from tests.untidy.receivers import Receiver as Simulated
from tests.untidy.standard import AWAY, STARTS_MJD, standard
from tests.untidy.writer import write_cggtts

CHANGES, CHECKED, REPORT = "changes a number", "is checked", "is for the report only"
LABEL = "is only shown on the site's pages"
VISIT_MJD = STARTS_MJD[1]
AT_AWAY_M, TEN_METRES_UP_M = (AWAY.position_m((0, 0, up_m)).tolist() for up_m in (0, 10))
TEXT = "Words for the report"


@dataclass(frozen=True)
class Case:
    """The effect of giving a key this value. `given` has the values that other keys need for it to act."""

    effect: str
    value: object
    given: dict = field(default_factory=dict)
    on_rinex: bool = False


def within(path, table, **cases):
    """The cases of a table's keys. The table is put at `path` first, and a case is an effect and a value."""
    prefix = ".".join(part for part in path.split(".") if not part.isdigit())
    return {
        f"{prefix}.{key}": (f"{path}.{key}", Case(effect, value, {path: table} | (more[0] if more else {})))
        for key, (effect, value, *more) in cases.items()
    }


def at(path, effect, value, given=None, on_rinex=False):
    key = ".".join(part for part in path.split(".") if not part.isdigit())
    return {key: (path, Case(effect, value, given or {}, on_rinex))}


RUN = {"when": "before", "readings": 4, "mean_ns": 48.0, "jitter_ns": 0.3}
BY_COUNTER = {f"visit.1.{key}": None for key in ("ref_delay_ns", "counter_jitter_ns", "reference_point_ns")}
RUN_AFTER = {"visit.1.counter.1": RUN | {"when": "after", "mean_ns": 48.4, "readings": 10_000}}
EXCLUSION = {"start_mjd": VISIT_MJD, "end_mjd": VISIT_MJD + 0.3, "reason": "Warming up"}
SUMMARY = {"signal": "GPS:PPP", "mean_ns": 1.0, "sd_ns": 0.1}
DELAYS = {"from_mjd": 60000, "int_ns": {"GPS:L1P": 14.7, "GPS:L2P": 16.2}, "cab_ns": 165.0, "ref_ns": 72.0}
WRONG_SHEET = {"visit.1.sheet.0": {"receiver": "BB01", "cab_ns": 160.0}}
LINE = {"key": "own", "source": "A line", "value_ns": 0.4, "applies": "each"}
TEMPLATE = {"budget": "own", "budget_template": {"name": "own", "line": [LINE]}}
OF_A_LINE = {
    "source": (REPORT, TEXT),
    "value_ns": (CHANGES, 0.9),
    "type": (CHANGES, "A"),
    "distribution": (CHANGES, "rectangular"),
    "sensitivity": (CHANGES, 2.0),
    "dof": (CHANGES, 3.0),
    "applies": (CHANGES, "once"),
    "correlation": (CHANGES, 0.5),
    "signals": (CHANGES, "ppp"),
    "differs_by_frequency": (CHANGES, True),
    "delays_only": (CHANGES, True),
}
TEMPERATURE = {"file": "temperature.csv", "column": 2}
SECOND_AT_HOME = {f"visit.{index}.receiver.1": {"code": "AA02", "files": [f"second{index}"]} for index in (0, 2)}

CASES = {
    **at("format_version", CHECKED, 2),
    **at("name", REPORT, TEXT),
    **at("travelling", CHECKED, "BB01"),
    **at("budget", CHANGES, "receiver-delays"),
    **at("travelling_counter", CHANGES, True),
    **at("simulated", REPORT, True),
    **at("home_reference", CHANGES, "AA02", SECOND_AT_HOME),
    **at("cal_id", REPORT, "1002-2026"),
    **at("delays_valid_from_mjd", CHANGES, 60900.0),
    **at("products", CHANGES, [], on_rinex=True),
    **at("code_source", CHANGES, "rinex"),
    **at("filters.mask_deg", CHANGES, 30.0),
    **at("filters.min_track_s", CHANGES, 800.0),
    **at("filters.max_dsg_ns", CHANGES, 0.01),
    **at("filters.keep_wild_tracks", CHANGES, True),
    **at("ppp.systems", CHANGES, "E", on_rinex=True),
    **at("ppp.interval_s", CHANGES, 900.0, on_rinex=True),
    **at("ppp.mask_deg", CHANGES, 25.0, on_rinex=True),
    **at("ppp.source", CHANGES, "none", on_rinex=True),
    **at("checks.threshold_ns", CHECKED, 9.0, WRONG_SHEET),
    **at("checks.min_days", CHECKED, 4.0),
    **at("budget_template.name", CHECKED, "other", TEMPLATE),
    **at("budget_template.title", LABEL, TEXT, TEMPLATE),
    **{
        key: (path, replace(case, given=TEMPLATE | case.given))
        for key, (path, case) in within(
            "budget_template.line.0",
            LINE,
            **OF_A_LINE,
            key=(CHECKED, "closure"),
            measured=(
                CHANGES,
                "position_ns",
                {"budget_template.line.0": LINE | {"value_ns": None, "measured": "counter_jitter_ns"}},
            ),
            of_counter=(CHANGES, True, {"travelling_counter": True}),
        ).items()
    },
    **within(
        "budget_edit.0", LINE | {"reason": "Ours"}, **OF_A_LINE, key=(CHANGES, "multipath"), reason=(REPORT, TEXT)
    ),
    **within("laboratory.0", {"code": "BB"}, code=(CHECKED, "XX"), name=(REPORT, TEXT), place=(REPORT, TEXT)),
    **within(
        "receiver.0",
        {"code": "BB01"},
        code=(CHECKED, "XX01"),
        lab=(CHECKED, "XX"),
        model=(REPORT, TEXT),
        serial_number=(CHECKED, "123456"),
        antenna=(REPORT, TEXT),
        cable=(REPORT, TEXT),
        marker_m=(CHECKED, TEN_METRES_UP_M),
        phase_centre_m=(CHECKED, TEN_METRES_UP_M),
    ),
    **at("receiver.0.header_change", CHANGES, "clerical", {"receiver.0": {"code": "AA01"}}),
    **at("receiver.0.rinex_applies", CHANGES, ["CAB"], on_rinex=True),
    **{
        key: (path, replace(case, given={"receiver.0": {"code": "BB01"}} | case.given))
        for key, (path, case) in within(
            "receiver.0.delays.0",
            DELAYS,
            from_mjd=(CHECKED, 61000.0, {"receiver.0.delays.0": DELAYS | {"cab_ns": 1.0}}),
            kind=(CHECKED, "TOT"),
            int_ns=(CHECKED, {"GPS:L1P": 1.0, "GPS:L2P": 1.0}),
            cab_ns=(CHECKED, 1.0),
            ref_ns=(CHECKED, 1.0),
            cal_id=(LABEL, "1003-2019"),
        ).items()
    },
    **at("visit.1.lab", CHANGES, "AA"),
    **at("visit.1.start_mjd", CHANGES, VISIT_MJD + 0.2),
    **at("visit.1.end_mjd", CHANGES, VISIT_MJD + 0.8),
    **at("visit.1.travelling_files", CHANGES, []),
    **at("visit.0.products", CHANGES, ["products"], {"products": []}, on_rinex=True),
    **at("visit.1.ref_delay_ns", CHANGES, 49.0),
    **at("visit.1.counter_jitter_ns", CHANGES, 0.5),
    **at("visit.1.reference_point_ns", CHANGES, 0.5),
    **at("visit.1.position_ns", CHANGES, 0.5),
    **at("visit.1.travelling_position_m", CHANGES, TEN_METRES_UP_M),
    **within("visit.1.temperature", TEMPERATURE, file=(CHECKED, "absent.csv"), column=(CHECKED, 3)),
    **within(
        "visit.1.counter.0",
        RUN,
        when=(CHECKED, "after", RUN_AFTER),
        readings=(CHECKED, 10_000, RUN_AFTER | BY_COUNTER),
        mean_ns=(CHANGES, 49.0, BY_COUNTER),
        jitter_ns=(CHANGES, 0.5, BY_COUNTER),
        rate_ps_s=(REPORT, 1.25),
        start=(CHANGES, "receiver", BY_COUNTER),
        reference_delay_ns=(CHANGES, 3.0, BY_COUNTER),
        receiver_delay_ns=(CHANGES, 3.0, BY_COUNTER),
        delays_u_ns=(CHANGES, 0.5, BY_COUNTER),
    ),
    **within(
        "visit.1.sheet.0",
        {"receiver": "BB01"},
        receiver=(CHECKED, "XX01"),
        serial_number=(CHECKED, "123456"),
        cab_ns=(CHECKED, 1.0),
        ref_ns=(CHECKED, 1.0),
        phase_centre_m=(CHECKED, TEN_METRES_UP_M),
        trigger_level_v=(REPORT, 1.25),
        room_temperature_c=(REPORT, 21.25),
        picture=(REPORT, "wiring.jpg"),
        **dict.fromkeys(("model", "antenna", "cable", "pulse_cable", "frame", "events"), (REPORT, TEXT)),
    ),
    **within(
        "visit.1.accepted.0",
        {"key": "sheet-cab:BB01", "reason": "Known"},
        key=(CHECKED, "gap", WRONG_SHEET),
        reason=(REPORT, TEXT, WRONG_SHEET),
        up_to_ns=(CHECKED, 1.0, WRONG_SHEET),
    ),
    **within(
        "visit.1.restart.0",
        {"mjd": VISIT_MJD + 0.5, "ref_delay_ns": 49.0},
        mjd=(CHANGES, VISIT_MJD + 0.7),
        ref_delay_ns=(CHANGES, 50.0),
    ),
    **within(
        "visit.1.exclusion.0",
        EXCLUSION,
        start_mjd=(CHANGES, VISIT_MJD + 0.1),
        end_mjd=(CHANGES, VISIT_MJD + 0.4),
        reason=(REPORT, TEXT),
        receiver=(CHECKED, "AA01"),
        signal=(CHANGES, "GAL:L3E"),
    ),
    **at("visit.1.receiver.0.code", CHECKED, "TR00"),
    **at("visit.1.receiver.0.files", CHANGES, []),
    **at("visit.1.receiver.0.cab_delay_ns", CHANGES, 160.0),
    **at("visit.0.receiver.0.ref_delay_ns", CHANGES, 35.0),
    **within(
        "visit.1.receiver.0.summary.0",
        SUMMARY | {"signal": "GPS:L3P"},
        signal=(CHANGES, "GPS:PPP"),
        mean_ns=(CHANGES, 2.0),
        sd_ns=(CHANGES, 0.5),
        source=(REPORT, TEXT),
    ),
    **within(
        "visit.1.receiver.0.averaging.0",
        {"signal": "GPS:L3P", "averaging_s": 2000.0, "reason": "Ours"},
        signal=(CHECKED, "GAL:L3E"),
        averaging_s=(CHANGES, 8000.0),
        reason=(REPORT, TEXT),
    ),
}

# The site's fields that have no key of their name in the campaign file.
SITE_FIELDS = {
    Sheet: {"visit": "says whose it is", "picture_sha256": "is the key picture"},
    Receiver: {"laboratory": "is the key lab", "frame": "is shown beside the coordinates, and starts the sheet"},
    DelayRecord: {"receiver": "says whose they are", "note": "is shown in the register"},
}


def keys_of(table, prefix=""):
    for name, definition in table.model_fields.items():
        kinds = [definition.annotation, *get_args(definition.annotation)]
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if inner:
            yield from keys_of(inner[0], f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_key_of_the_campaign_file_has_a_case():
    assert sorted(keys_of(schema.CampaignFile)) == sorted(CASES)


@pytest.mark.parametrize(
    ("model", "table"), [(Sheet, setup.Sheet), (Receiver, schema.RegisteredReceiver), (DelayRecord, schema.DatedDelays)]
)
def test_every_field_of_the_sheets_and_the_register_reaches_the_campaign_file(model, table):
    typed = {one.name for one in model._meta.concrete_fields if one.editable and not one.primary_key}
    assert typed - set(table.model_fields) == set(SITE_FIELDS[model])


@pytest.fixture(scope="module")
def on_tracks(tmp_path_factory):
    """The standard trip, with something for each setting to act on."""
    trip = standard(tmp_path_factory.mktemp("keys"))
    trip.visited.errors.append(lambda mjd, prn, code: 30.0 * (prn == 11))
    trip.home.shift(STARTS_MJD[2], ["true", "header"], cab_ns=2.0)
    folder = trip.campaign_file.parent
    second = Simulated("AA02", trip.home.first_setup)
    second.shift(ALWAYS, ["true"], cab_ns=3.0)
    for index in (0, 2):
        write_cggtts(folder / f"second{index}", second, trip.visits[index].lab, [STARTS_MJD[index]])
    rows = (f"{VISIT_MJD + hour / 24},{20 + np.sin(hour)},20\n" for hour in range(25))
    (folder / "temperature.csv").write_text("MJD,room,rack\n" + "".join(rows))
    return tomllib.loads((folder / "campaign.toml").read_text()), lambda paths: read_paths(paths, folder)


@pytest.fixture(scope="module")
def on_rinex():
    trip = with_rinex(simulate_trip(scenario()))
    document = trip.campaign.model_dump(mode="json", exclude_defaults=True)
    document["visit"] = document["visit"][1:2]  # one difference shows it
    document["receiver"] = [entry for entry in document["receiver"] if entry["code"] == "SB01"]
    document["products"], document["home_reference"] = ["products"], None
    return document, trip.read


def edited(document, changes):
    document = copy.deepcopy(document)
    for path, value in changes.items():
        parts = [int(part) if part.isdigit() else part for part in path.split(".")]
        table = document
        for part, following in pairwise(parts):
            table = (
                table[part]
                if isinstance(part, int)
                else table.setdefault(part, [] if isinstance(following, int) else {})
            )
        if isinstance(parts[-1], int) and parts[-1] == len(table):
            table.append(None)
        table[parts[-1]] = copy.deepcopy(value)
    return document


def numbers_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item)]
    return [value] if isinstance(value, float) else []


def outcome_of(document, read):
    """Returns the numbers, what the user is told, and the report. A refusal tells, and has no numbers."""
    try:
        campaign = validated(schema.CampaignFile, document)
        result = evaluate_trip(campaign, read)
    except InputError as error:
        return None, [str(error)], None
    numbers = numbers_in(as_document([result.links, result.delays, result.differences]))
    return numbers, result.warnings, repr(build_report(campaign, result, Signoff()))


@pytest.mark.parametrize("key", CASES)
def test_the_key_has_its_effect(key, request, monkeypatch):
    path, case = CASES[key]
    if key != "budget_edit.distribution" and key != "budget_template.line.distribution":
        monkeypatch.setattr("processing.calibration.uncertainty.budget.propagate", lambda *_: None)  # the slowest step
    document, read = request.getfixturevalue("on_rinex" if case.on_rinex else "on_tracks")
    before = edited(document, case.given)
    numbers, told, report = outcome_of(before, read)
    new_numbers, new_told, new_report = outcome_of(edited(before, {path: case.value}), read)
    assert numbers is not None, told
    if case.effect == CHANGES:
        assert new_numbers not in (None, numbers), new_told
    elif case.effect == CHECKED:
        assert new_told != told
    else:
        assert new_numbers == numbers
        assert case.effect == LABEL or new_report != report


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"visit.1.exclusion.0": EXCLUSION | {"signal": "GPS:L3E"}}, "fits no difference"),
        ({"budget_edit.0": {"key": "position", "value_ns": 0.1, "reason": "Ours"}}, "position_ns is not used"),
        ({"budget_edit.0": {"key": "multipath", "correlation": 1.0, "reason": "Ours"}}, "applies only once"),
        ({"visit.1.counter.0": RUN}, "replaces the counter's 0.3 ns"),
        ({"filters.keep_wild_tracks": True}, "Wild tracks are kept"),
        (TEMPLATE | {"travelling_counter": True}, "one counter travels changes nothing"),
        (
            {
                "visit.1.receiver.0.summary.0": SUMMARY | {"signal": "GPS:L3P"},
                "visit.1.travelling_position_m": AT_AWAY_M,
            },
            "better coordinates are not used",
        ),
    ],
)
def test_a_key_that_finds_nothing_to_act_on_is_told(on_tracks, changes, warning):
    document, read = on_tracks
    assert warning in " ".join(outcome_of(edited(document, changes), read)[1])
