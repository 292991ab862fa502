import re
from dataclasses import replace

import numpy as np
import pytest

from processing.formats.files.sources import read_one, read_paths
from processing.formats.rinex.navigation import read_navigation
from processing.formats.sp3 import read_orbits
from processing.gnss.broadcast import Broadcast, read_navigations
from processing.physics.gnss_time import DAY_NS, SECOND_NS, parse_epoch_ns
from processing.physics.ionosphere import klobuchar_delay_s
from processing.physics.troposphere import cggtts_delay_m
from processing.simulation.constellation import CONSTELLATIONS
from processing.simulation.navigation import navigation_file
from tests.samples import source
from tests.tracks.peer import needs_rtklib, rnx2rtkp

MJD = 60700
HOUR_NS = 3600 * SECOND_NS
OTHER_SYSTEMS = [*range(96, 106), *range(169, 300)]  # in the numbering of RTKLIB


def with_records(change, system="G", mjd=MJD):
    """`change` gets each record of satellite 1 and its hour, and returns the records to keep."""
    file = read_navigation(source(navigation_file(mjd)))
    own = [one for one in file.ephemerides if one.satellite == f"{system}01"]
    records = [new for one in own for new in change(one, (one.toc_ns - mjd * DAY_NS) // HOUR_NS)]
    return Broadcast(system, [replace(file, ephemerides=tuple(records))])


def edited(record, **values):
    changed = record.values.copy()
    for name, value in values.items():
        changed[int(name[1:])] = value
    return replace(record, values=changed)


def chosen(broadcast, *hours):
    return broadcast.choose(np.ones(len(hours), int), MJD * DAY_NS + (np.array(hours) * HOUR_NS).astype(int))


def toe_hours(broadcast, *hours):
    return [None if at < 0 else (broadcast.toe_ns[at] - MJD * DAY_NS) / HOUR_NS for at in chosen(broadcast, *hours)]


@pytest.mark.parametrize("mjd", [MJD, MJD + 1])  # a week ends between them
@pytest.mark.parametrize("name", ["GPS", "GAL"])
def test_elements_give_the_simulated_orbit_whatever_the_week_number(name, mjd):
    truth, seconds = CONSTELLATIONS[name], mjd * 86400 + np.arange(0, 86400, 500)
    broadcast = with_records(lambda one, _: [edited(one, v21=7)], truth.letter, mjd)
    sent = broadcast.at(broadcast.choose(np.ones(len(seconds), int), seconds * SECOND_NS), seconds * SECOND_NS, 0.0)
    assert sent.position_m == pytest.approx(truth.positions_m(seconds + 0.0, np.array(0)), abs=0.002)


def test_the_ephemeris_is_the_one_being_sent():
    assert toe_hours(with_records(lambda one, _: [one]), 0.1, 1.9, 2.1, 25.9, 26.5, -2.5) == [2, 2, 4, 24, None, None]
    assert toe_hours(with_records(lambda one, _: [one], "E"), 0.1, 1.9, 2.1) == [0, 0, 2]

    def upload(one, hour):
        new = edited(one, v3=200, v11=one.values[11] - 16, v27=one.values[27] + 1800)
        return [one, replace(new, toc_ns=one.toc_ns - 16 * SECOND_NS)] if hour == 4 else [one]

    assert toe_hours(with_records(upload), 2.2, 2.7, 3.9) == pytest.approx([4, 4 - 16 / 3600, 4 - 16 / 3600])


def test_an_unhealthy_ephemeris_is_not_replaced_by_an_older_one_and_zeros_are_no_orbit():
    broadcast = with_records(lambda one, hour: [edited(one, v24=63 * (hour == 4))])
    assert broadcast.is_healthy[chosen(broadcast, 1, 3, 5)].tolist() == [True, False, True]
    assert toe_hours(with_records(lambda one, hour: [edited(one, v10=0) if hour == 4 else one]), 3) == [2]


def test_galileo_prefers_f_nav_and_converts_the_clock_of_i_nav():
    def both(one, hour):
        i_nav = edited(one, v20=517, v25=2e-9, v26=3e-9)
        return [i_nav] + [edited(one, v25=2e-9)] * (hour < 6)

    broadcast = with_records(both, "E")
    index = chosen(broadcast, 3, 12)
    assert broadcast.is_i_nav[index].tolist() == [False, True]
    first_s, second_s = (broadcast.group_delay_s(code)[index] for code in ("GAL:E1", "GAL:E5a"))
    assert 1e9 * (1.793270 * first_s - second_s) / 0.793270 == pytest.approx([0, 1], abs=1e-5)


def test_the_ionosphere_model_at_night_and_at_its_peak():
    coefficients, zenith = np.tile([2e-8, 0, 0, 0, 1e5, 0, 0, 0], (2, 1)), np.full(2, np.pi / 2)
    delays_s = klobuchar_delay_s(coefficients, 0.8, np.pi / 2, zenith, np.zeros(2), np.array([20.0, 8.0]) * 3600)
    assert 1e9 * delays_s == pytest.approx([5, 25], rel=1e-3)


def test_the_troposphere_model_goes_on_smoothly_above_1_km():
    zenith_m = [float(cggtts_delay_m(np.array(np.pi / 2), height_m)) for height_m in (0, 999, 1001, 1650, 9000)]
    assert zenith_m == pytest.approx([2.464, 2.162, 2.159, 1.984, 0.732], abs=0.002)


@pytest.mark.parametrize(
    ("folder", "navigation", "orbits", "system", "most_m"),
    [("esbc-2020", "*MN*", "*1770000*SP3*", *own) for own in (("G", 3), ("E", 2), ("R", 7))]
    + [("brux-roap-2016", "*.16[nglp].gz", "gbm18782.sp3*", *own) for own in (("G", 3), ("E", 2), ("R", 7), ("C", 10))],
)
def test_broadcast_orbits_and_clocks_follow_the_precise_ones(
    reference_data, folder, navigation, orbits, system, most_m
):
    files = reference_data / "gnss" / folder
    broadcast = Broadcast(system, read_navigations(read_paths([files / navigation]), []))
    precise = read_orbits(read_one(next(files.glob(orbits))), system)
    epoch, column = np.nonzero(np.isfinite(precise.offsets_s + precise.positions_m[..., 0]))
    index = broadcast.choose(np.array([int(name[1:]) for name in precise.names])[column], precise.epochs_ns[epoch])
    used = (index >= 0) & broadcast.is_healthy[index]
    sent, at = broadcast.at(index[used], precise.epochs_ns[epoch[used]], 0.0), (epoch[used], column[used])
    assert used.sum() > 700
    assert np.percentile(np.linalg.norm(sent.position_m - precise.positions_m[at], axis=1), 95) < most_m
    assert np.std(sent.polynomial_s - precise.offsets_s[at]) < 15e-9


@needs_rtklib
def test_positions_and_clocks_are_those_of_rtklib(reference_data, tmp_path):
    """Its trace does not say which ephemeris it took, so the nearest result among a satellite's counts."""
    paths = [next((reference_data / "gnss/esbc-2020").glob(pattern)) for pattern in ("ESBC*MO*", "*MN*")]
    rnx2rtkp(tmp_path, paths, "-p", "0", "-x", "4", "-ti", "4020")
    files = read_navigations(read_paths(paths[1:]), [])
    systems = {first: Broadcast(system, files) for first, system in ((106, "C"), (60, "E"), (33, "R"), (1, "G"))}
    worst = {}
    pattern = r"4 (\S+ \S+) sat= *(\d+) rs=(.*) dts= *(\S+)"
    for time, number, position, clock_ns in re.findall(pattern, (tmp_path / "out.pos.trace").read_text()):
        first = next(first for first in systems if first <= int(number))
        broadcast, epoch_ns = systems[first], parse_epoch_ns(re.sub("[/:]", " ", time))
        own = np.flatnonzero(
            (broadcast.prn == int(number) - first + 1) & (abs(broadcast.toe_ns - epoch_ns) < 7 * HOUR_NS)
        )
        own = own[(abs(broadcast.toe_ns[own] - epoch_ns) < HOUR_NS) | (broadcast.system != "R")]
        if any(position_m := np.array(position.split(), float)) and int(number) not in OTHER_SYSTEMS:
            sent = broadcast.at(own, np.full(len(own), epoch_ns), 0.0)
            apart = np.column_stack(
                [np.linalg.norm(sent.position_m - position_m, axis=1), abs(1e9 * sent.clock_s - float(clock_ns))]
            )
            worst.setdefault(broadcast.system, []).append(apart[apart.sum(axis=1).argmin()])
    print({system: (len(rows), np.max(rows, axis=0)) for system, rows in worst.items()})
    assert {system: len(rows) > 100 and np.max(rows) < 0.01 for system, rows in worst.items()} == dict.fromkeys(
        "GERC", True
    )
