"""Flags, JSON keys, routes, campaign keys and Python names of the release are all still there."""

import re

import pytest

from benchmarks.checkouts import THIS_CHECKOUT
from processing.simulation.tracks import antenna_position_m
from tests.promises.inputs import small_scenario, write_command_inputs
from tests.promises.running import run_script, values_by_key

pytestmark = pytest.mark.promises

# A statement of each part, which shows that the description reaches its details.
EXAMPLES = {
    "commands": "link --mode: may be twstft",
    "python": "ccd mask_deg: is 10.0 by default",
    "routes": "link-calibrations/<int>/report.pdf",
    "api": "GET /api/v1/trips/{id}/results 200 application/json.result",
    "campaign file": "campaign.visit[].receiver[].files",
}
HOME = small_scenario(days=1).stays[0].site
POSITION = " ".join(str(value_m) for value_m in antenna_position_m(HOME, HOME.receivers[0]))
NAVIGATION = "../trip/products/SIM_60700_MN.rnx"
COMMANDS = [
    "inspect ../tracks/1-SIMA",
    "ccd --a ../tracks/1-SIMA/TRAV --b ../tracks/1-SIMA/SA01 --temperature ../temperature",
    "ccd --a ../tracks/2-SIMB/TRAV --b ../tracks/2-SIMB/SB01",
    "calibrate ../trip/campaign.toml",
    "counter ../series --unit ns",
    "rewrite ../link/SB01 --out rewritten --cab 200",
    "ppp ../trip/1-SIMA/SA01/*.rnx --products ../trip/products",
    f"cggtts ../30s.rnx --nav {NAVIGATION} --position {POSITION} --signal GPS:L3P --out made",
    f"rawdiff --a ../trip/1-SIMA/TRAV/*.rnx --b ../trip/1-SIMA/SA01/*.rnx --nav {NAVIGATION}",
    "relativity --height 100",
    "relativity ../trip/products/*.SP3 --sat G01 --days 1 --clock ../series --unit ns",
    "link --a ../link/SB01 --b ../link/SA01 --mode cv --calibration ../tracks/campaign.toml --names SB01 SA01",
    "link --a ../link/SIMB --b ../link/SIMA --mode twstft",
    "compare ../series ../other-series --unit ns",
    "stability ../series --stat tdev",
]


@pytest.fixture(scope="module")
def interfaces(release, tmp_path_factory):
    """Returns the release's description of itself, and the present code's."""
    return [
        run_script(checkout, "describe_interface.py", tmp_path_factory.mktemp("interface"))
        for checkout in (release, THIS_CHECKOUT)
    ]


@pytest.fixture(scope="module")
def documents(release, tmp_path_factory):
    """Returns the JSON of each command from the release, and from the present code."""
    inputs = tmp_path_factory.mktemp("inputs")
    write_command_inputs(inputs)
    both = []
    for name, checkout in (("release", release), ("present", THIS_CHECKOUT)):
        (inputs / name).mkdir()
        both.append(run_script(checkout, "run_commands.py", inputs / name, *COMMANDS))
    return both


def keys_of(document):
    """Returns the path of each key at every depth."""
    keys = set()
    for path, _ in values_by_key(document):
        steps = path.split(".")
        keys.update(".".join(steps[:count]).removesuffix("[]") for count in range(2, len(steps) + 1))
    return keys


@pytest.mark.parametrize("part", EXAMPLES)
def test_all_that_the_release_offered_is_still_offered(interfaces, part):
    released, present = (set(interface[part]["offered"]) for interface in interfaces)
    assert EXAMPLES[part] in released
    assert sorted(released - present) == []


def test_the_admin_keeps_its_routes_but_for_one_renamed_model(interfaces):
    """Django names these routes after the models' classes, and `Transfer` has become `LinkCalibration`."""
    released, present = (set(interface["admin routes"]["offered"]) for interface in interfaces)
    assert "admin/campaigns/revision/" in released
    lost = released - present
    assert {route.replace("/transfer/", "/linkcalibration/") for route in lost} <= present


@pytest.mark.parametrize("part", EXAMPLES)
def test_nothing_more_is_required_where_the_release_was_enough(interfaces, part):
    released, present = (interface[part] for interface in interfaces)
    newly_required = set(present["required"]) - set(released["required"])
    # A new command, function or table may require what it likes.
    assert [name for name in newly_required if owner_of(name) in released["offered"]] == []


def owner_of(name):
    """Returns "ccd" for "ccd --a", and "campaign.visit[]" for "campaign.visit[].lab"."""
    return re.sub(r"( argument \d+|[ .][^ .]+)$", "", name)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_a_command_keeps_its_json_keys(documents, command):
    released, present = (keys_of(of_checkout[command]) for of_checkout in documents)
    assert released
    assert sorted(released - present) == []


def test_every_command_with_json_is_compared(interfaces):
    with_json = {name.split()[0] for name in interfaces[0]["commands"]["offered"] if name.endswith(" --json")}
    compared = {command.split()[0] for command in COMMANDS}
    assert with_json - compared == {"upload"}  # it needs a site, so test_site.py compares it


def test_released_migrations_are_unchanged(release):
    migrations = sorted(release.glob("campaigns/migrations/0*.py"))
    assert len(migrations) == 9
    for path in migrations:
        assert (THIS_CHECKOUT / path.relative_to(release)).read_text() == path.read_text(), path.name
