from pathlib import Path

import pytest

from processing import InputError
from processing.calibration.uncertainty.budget_lines import lines_of
from processing.formats.campaign.toml import read_campaign_source, write_campaign
from tests.samples import source

EXAMPLE = (Path(__file__).parents[2] / "examples" / "every-key.toml").read_text()


def test_every_key_survives_writing():
    campaign = read_campaign_source(source(EXAMPLE))
    assert read_campaign_source(source(write_campaign(campaign))) == campaign
    assert read_campaign_source(source(EXAMPLE.replace("\n", "\r\n").encode("utf-16"))) == campaign


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("travelling_counter", "traveling_counter", 'Unknown key "traveling_counter".*"travelling_counter"'),
        ("ref_delay_ns = 57.86", "ref_dly_ns = 57.86", 'visit 2: Unknown key "ref_dly_ns".*"ref_delay_ns"'),
        ("sd_ns", "sd", 'visit 2, receiver 1, summary 1: Unknown key "sd".*"sd_ns"'),
        ("sd_ns = 0.", "sd_ns = -0.", "sd_ns: .* greater than or equal to 0"),
        ("57.86", "57,86", r"line \d+: Not valid TOML"),
        ("57.86", "nan", "ref_delay_ns"),
        ("57.86", "true", "ref_delay_ns"),
        ("end_mjd = 60707", "end_mjd = 60700", "later than start_mjd"),
        ('"GPS:PPP"', '"PPP"', "not a signal"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
        ('"ptb-2011"', '"ptb2011"', 'nearest known one is "ptb-2011"'),
        ('key = "multipath"', 'key = "multi_path"', 'nearest is "multipath"'),
        ('home_reference = "SA01"', 'home_reference = "SB01"', "no fixed receiver at SIMA"),
        ('receiver = "SB01"', 'receiver = "SB02"', "not at visit 2"),
        ('reason = "Air conditioning failed"', 'reason = " "', "exclusion 1, reason"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    assert old in EXAMPLE
    with pytest.raises(InputError, match=message):
        lines_of(read_campaign_source(source(EXAMPLE.replace(old, new))))


def test_a_name_is_never_garbled_by_its_encoding():
    def named(name, encoding):
        return read_campaign_source(source(EXAMPLE.replace("Example with simulated data", name).encode(encoding))).name

    assert named("Neuchâtel", "latin-1") == "Neuchâtel"
    assert named("Менделеево", "utf-8") == "Менделеево"
    with pytest.raises(InputError, match="Save it as UTF-8"):
        named("Менделеево", "cp1251")
