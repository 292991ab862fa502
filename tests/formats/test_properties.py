"""What our writers write our readers read back, and no damage raises anything but our own error."""

import gzip
import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import hatanaka
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from processing import InputError
from processing.calibration.difference.finding import Limits
from processing.calibration.pair import ccd_of_pair
from processing.formats.antex import read_antex, write_antex
from processing.formats.campaign.schema import CampaignFile
from processing.formats.campaign.toml import read_campaign_source, write_campaign
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.writer import write_cggtts
from processing.formats.files.sources import unpack
from processing.formats.inspection import inspect_source
from processing.formats.rinex.clocks import Clocks, read_clocks, write_clocks
from processing.formats.rinex.observation_writer import write_observations
from processing.formats.rinex.observations import SystemObservations, read_observations
from processing.formats.sp3 import Orbits, read_orbits, write_orbits
from processing.ppp.engine import solve_ppp
from processing.ppp.settings import Settings
from processing.simulation.products import receiver_antenna
from tests.ppp.simulated import observed, products
from tests.samples import day, read, source, zipped

EXAMPLES = int(os.environ.get("LINKCAL_TEST_EXAMPLES", "60"))
seeded = settings(
    derandomize=True, database=None, max_examples=EXAMPLES, deadline=20_000, suppress_health_check=list(HealthCheck)
)
epochs = st.builds(
    lambda first, step: (first + step * np.arange(3)) * 10**9,
    st.integers(45000 * 86400, 80000 * 86400),
    st.integers(1, 900),
)
words = st.text(st.characters(exclude_categories=["C", "Z"]), min_size=1, max_size=12)


def numbers(shape, largest, step, gaps=True):
    values = st.integers(-round(largest / step), round(largest / step)).filter(bool).map(lambda count: count * step)
    return arrays(np.float64, shape, elements=values | st.just(np.nan) if gaps else values)


@seeded
@given(numbers(4, 4e8, 0.1), numbers(4, 99, 0.1), st.integers(45000, 99000))
def test_cggtts(refsys_ns, msio_ns, mjd):
    tracks = replace(read(day(mjd, epochs=2)).tracks, refsys_ns=refsys_ns, msio_ns=msio_ns)
    again = read(write_cggtts(tracks)).tracks
    for name in ("refsys_ns", "msio_ns", "start_utc_s", "elevation_deg"):
        np.testing.assert_allclose(getattr(again, name), getattr(tracks, name), atol=1e-6)


@seeded
@given(epochs, numbers(3, 9e8, 0.001), arrays(bool, 3), st.integers(1, 99))
def test_observations(epochs_ns, values, flags, prn):
    own = SystemObservations(np.arange(3), np.full(3, prn), {"C1W": np.full(3, 2e7), "L1C": values}, {"L1C": flags})
    file = replace(observed(interval_s=300), epochs_ns=epochs_ns, after_power_failure=flags, systems={"G": own})
    again = read_observations(source(write_observations(file)))
    assert again.epochs_ns.tolist() == epochs_ns.tolist()
    assert again.after_power_failure.tolist() == flags.tolist()
    assert again.systems["G"].prn[0] == prn
    np.testing.assert_allclose(again.systems["G"].values["L1C"], values, atol=1e-6, rtol=0)
    assert again.systems["G"].lost_lock["L1C"].tolist() == (flags & np.isfinite(values)).tolist()


@seeded
@given(epochs, numbers((3, 2, 3), 4.5e7, 0.001, gaps=False), numbers((3, 2), 0.09, 1e-12, gaps=False))
def test_orbits_and_clocks(epochs_ns, positions_m, offsets_s):
    names = ("E36", "G01")
    orbits = read_orbits(source(write_orbits(Orbits("", epochs_ns, names, positions_m, offsets_s))))
    clocks = read_clocks(source(write_clocks(Clocks("", epochs_ns, names, offsets_s), "AS")))
    np.testing.assert_allclose(orbits.positions_m, positions_m, atol=1e-6, rtol=0)
    for again in (orbits, clocks):
        assert again.epochs_ns.tolist() == epochs_ns.tolist()
        assert again.names == names
        np.testing.assert_allclose(again.offsets_s, offsets_s, atol=1e-14, rtol=0)


@seeded
@given(numbers(3, 9, 1e-5, gaps=False), numbers((1, 19), 0.09, 1e-5, gaps=False))
def test_antex(offset_m, variations_m):
    antenna = receiver_antenna()
    pattern = type(antenna.patterns["G01"])(offset_m, variations_m, 0, 5)
    text = write_antex([replace(antenna, patterns={"G01": pattern})], "IGS20", "")
    again = read_antex(source(text)).receiver_antenna("SIMULATED", "NONE", "").pattern("G01")
    angles_rad = np.radians([0, 12, 90])
    np.testing.assert_allclose(
        [*again.offset_m, *again.variation_m(angles_rad)], [*offset_m, *pattern.variation_m(angles_rad)], atol=1e-9
    )


@seeded
@given(words, st.floats(-1e9, 1e9), st.floats(45000, 90000))
def test_campaign_file(text, value_ns, mjd):
    fixed = {
        "code": f"{text}1",
        "files": [text],
        "summary": [{"signal": "GPS:PPP", "mean_ns": value_ns, "sd_ns": 0.0, "source": f"{text}\n"}],
    }
    campaign = CampaignFile(
        name=text, travelling=text, visit=[{"lab": text, "start_mjd": mjd, "end_mjd": mjd + 1, "receiver": [fixed]}]
    )
    assert read_campaign_source(source(write_campaign(campaign))) == campaign


@cache
def samples():
    text = write_observations(observed(interval_s=300))
    rinex = text[: text.index("> 2025 01 25 03")].encode()
    antex, orbits, clocks = (one.content for one in products()[:3])
    return {
        "cggtts": day(refsys=lambda epoch: epoch % 3).encode(),
        "rinex": rinex,
        "antex": antex,
        "orbits": orbits[: orbits.index(b"*  2025  1 25  4")],
        "clocks": clocks[: clocks.index(b"AS G01  2025 01 25 03")],
        "hatanaka": hatanaka.rnx2crx(rinex),
        "zip": zipped({"a": day(), "b.gz": gzip.compress(day().encode(), mtime=0)}),
        "series": b"MJD;phase / ns\n" + b"".join(b"60000,%03d;%d,5\n" % (n, n % 7) for n in range(40)),
        "campaign": (Path(__file__).parents[2] / "examples" / "every-key.toml").read_bytes(),
    }


junk = st.binary(max_size=6) | st.sampled_from([b"\n", b" ", b"-", b"9" * 14, b"nan", b"1e999", b"*", b">", b".", b"0"])
damages = st.lists(
    st.tuples(st.floats(0, 1), st.booleans(), st.sampled_from([0, 1, 1, 5, 90, 10**7]), junk), min_size=1, max_size=4
)


@pytest.mark.long
@pytest.mark.parametrize(
    "kind", ["cggtts", "rinex", "antex", "orbits", "clocks", "hatanaka", "zip", "series", "campaign"]
)
@seeded
@given(damages)
def test_damage_gives_our_own_error_or_a_warning(kind, damage):
    content = samples()[kind]
    for share, in_header, length, inserted in damage:
        at = int(share * (min(len(content), 1500) if in_header else len(content)))
        content = content[:at] + inserted + content[at + length :]
    for verdict in map(inspect_source, unpack("file", content)):
        assert verdict.error or verdict.records or verdict.format == "ANTEX"
    files = {name: source(content if name == kind else own, name) for name, own in samples().items()}
    with suppress(InputError):
        if kind == "cggtts":
            ccd_of_pair(read_batch([files[kind]]), read_batch([source(day())]), None, Filters(), [], None, Limits())
        if kind in ("rinex", "antex", "orbits", "clocks"):
            solve_ppp([files["rinex"]], [files[name] for name in ("antex", "orbits", "clocks")], Settings())
