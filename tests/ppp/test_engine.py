import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from processing import InputError
from processing.formats.files.sources import read_one
from processing.formats.rinex.clocks import read_clocks
from processing.formats.rinex.observation_writer import write_observations
from processing.physics.frames import local_axes
from processing.ppp import parameters
from processing.ppp.settings import MODELS
from processing.ppp.solver import Measurements
from processing.ppp.solver import solve as least_squares
from processing.simulation.observations import marker_m
from processing.simulation.tracks import antenna_position_m
from tests.ppp.simulated import (
    MJD,
    RECEIVER,
    SITE,
    errors_ns,
    hours,
    observed,
    products,
    solve,
    steadiest,
    with_station,
)
from tests.samples import source

C_M_S = 299792458.0
CARRIERS_HZ = {"L1C": 1575.42e6, "L2W": 1227.6e6}


@pytest.fixture(scope="module")
def clean():
    return solve(observed())


def apart_ns(solution, clean):
    _, ours, theirs = np.intersect1d(solution.series.epochs_ns, clean.series.epochs_ns, return_indices=True)
    return solution.series.clock_ns[ours] - clean.series.clock_ns[theirs]


def test_clock_and_position_are_recovered(clean):
    assert abs(errors_ns(clean).mean()) < 0.1
    assert errors_ns(clean).std() < 0.01
    assert clean.epochs == 288
    assert math.dist(clean.position_m, marker_m(SITE, RECEIVER)) < 0.004
    assert math.dist(clean.phase_centre_m, antenna_position_m(SITE, RECEIVER)) < 0.005
    assert clean.codes == {"GPS": ("C1W", "C2W", "L1C", "L2W")}


def test_the_clock_refers_to_the_first_system():
    gps, galileo = solve(observed(), systems="GE"), solve(observed(), systems="EG")
    bias_ns = RECEIVER.true.total("GAL:L3E") - RECEIVER.true.total("GPS:L3P")
    assert gps.system_biases_ns["GAL"] == pytest.approx(bias_ns, abs=0.15)
    assert galileo.system_biases_ns["GPS"] == pytest.approx(-bias_ns, abs=0.15)
    assert abs(errors_ns(galileo, "GAL:L3E").mean()) < 0.1


def test_the_solver_equals_one_dense_solution():
    random, epochs = np.random.default_rng(0), 400
    epoch = np.repeat(np.arange(epochs), 6)
    seconds = 60.0 * epoch + 20_000 * (epoch > 250)
    families = {
        "position": parameters.position(random.normal(size=(len(epoch), 3))),
        "zenith": parameters.zenith_delay(seconds, random.uniform(1, 5, len(epoch))),
        "ambiguities": parameters.ambiguities(
            np.arange(len(epoch)) % 6 * 10 + (epoch + np.arange(len(epoch)) % 6 * 20) // 120
        ),
    }
    misfits, weights = random.normal(size=(2, len(epoch))), [np.ones(len(epoch)), np.full(len(epoch), 1e4)]
    ours = least_squares(Measurements(epoch, seconds, np.ones((len(epoch), 1)), *misfits, *weights), families)

    blocks, priors = [np.tile(np.eye(epochs)[epoch], (2, 1))], [np.zeros((epochs, epochs))]
    for family in families.values():
        count = len(family.prior_sigma_m)
        design = np.einsum("rk,rkp->rp", family.partial, np.eye(count)[family.index])
        blocks.append(np.vstack([design * family.in_code, design]))
        steps = np.diff(np.eye(count), axis=0) / (
            np.inf if family.link_sigma_m is None else family.link_sigma_m[:, None]
        )
        priors.append(np.diag(family.prior_sigma_m**-2.0) + steps.T @ steps)
    design, weight = np.hstack(blocks), np.concatenate(weights)
    covariance = np.linalg.inv(design.T * weight @ design + block_diag(*priors))
    values = covariance @ (design.T * weight @ misfits.ravel())
    np.testing.assert_allclose(np.concatenate([ours.epoch_values_m[:, 0], *ours.values_m.values()]), values, atol=1e-7)
    np.testing.assert_allclose(
        np.concatenate([ours.epoch_sigmas_m[:, 0], *ours.sigmas_m.values()]), np.diag(covariance) ** 0.5, rtol=1e-5
    )


def test_a_week_has_no_step_at_midnight():
    days = [observed(number, 300) for number in range(7)]
    for day in days:  # as converters flag a file's first epoch
        day.systems["G"].lost_lock["L1C"] = day.systems["G"].epoch == 0
    week = solve(*reversed(days))
    steps_ns = np.diff(errors_ns(week))
    assert week.epochs == 7 * 288
    assert week.restarts_mjd_gpst == ()
    assert np.abs(steps_ns[287::288]).max() < 3 * steps_ns.std() < 0.03


@pytest.mark.parametrize("cycles", [(1, 0), (0, -1), (1, 1), (77, 60), (9, 7), (5000, 3)])
def test_a_slip_without_a_flag_is_found(clean, cycles):
    day = observed()
    for code, count in zip(CARRIERS_HZ, cycles, strict=True):
        day.systems["G"].values[code][steadiest(day, 12) & (hours(day) > 12.02)] += count
    solution = solve(day)
    assert solution.ambiguities == clean.ambiguities + 1
    assert np.abs(apart_ns(solution, clean)).max() < 0.01


def test_outliers_and_a_bad_satellite_are_dropped(clean):
    day = observed()
    values = day.systems["G"].values
    values["C1W"][steadiest(day, 6)] += 400
    for code, hz in CARRIERS_HZ.items():
        values[code][steadiest(day, 18) & (hours(day) == 18)] += 0.5 * hz / C_M_S
    solution = solve(day)
    assert np.abs(apart_ns(solution, clean)).max() < 0.03
    assert {"an outlying code", "an outlying phase"} <= {one.reason for one in solution.dropped}


@pytest.mark.parametrize("stepping", [("C1W", "C2W"), ("C1W", "C2W", "L1C", "L2W")])
def test_millisecond_steps_keep_the_level(clean, stepping):
    day = observed()
    own, late = day.systems["G"], hours(day) > 8.01
    for code, values in own.values.items():
        rate = np.gradient(values, 60.0)  # the receiver now samples 1 ms earlier
        edges = np.flatnonzero((np.diff(own.epoch, prepend=-9) != 1) | (np.diff(own.epoch, append=-9) != 1))
        values[edges] = np.nan
        values[late] += (-rate * 1e-3 + (code in stepping) * CARRIERS_HZ.get(code, C_M_S) * 1e-3)[late]
    solution = solve(day)
    assert solution.restarts_mjd_gpst == ()
    assert len(solution.clock_steps_mjd_gpst) == 1
    assert np.abs((apart_ns(solution, clean) + 5e5) % 1e6 - 5e5).max() < 0.02


def test_a_bad_stretch_does_not_spoil_the_good_data_beside_it():
    bad, random = observed(0), np.random.default_rng(1)
    own, hour = bad.systems["G"], hours(bad)
    for code, values in own.values.items():
        values += random.normal(0, 0.1 if code[0] == "L" else 3, len(values))
        values += random.integers(-99, 99, (12, 40))[(hour // 2).astype(int), own.prn] * (code[0] == "L") + 20 * (
            code[0] == "C"
        )
        values[hour % 2 > 1.8] = np.nan
    solution = solve(bad, observed(1))
    good = solution.series.mjd_gpst >= MJD + 1
    assert abs(errors_ns(solution)[good].mean()) < 0.1
    assert errors_ns(solution)[good].std() < 0.015
    assert solution.restarts_mjd_gpst[-1] == MJD + 1
    assert any("restarts" in warning for warning in solution.warnings)


def test_overlapping_files_a_zero_position_and_bad_files_change_nothing(clean):
    text = write_observations(with_station(observed(), position_m=(0, 0, 0)))
    solution = solve(text[: len(text) // 2], "", text, given=products())
    assert np.abs(apart_ns(solution, clean)).max() < 1e-6
    assert "day1: The file is empty" in solution.warnings[0]


def test_a_held_position_and_another_interval(clean):
    solution = solve(observed(), position_m=tuple(marker_m(SITE, RECEIVER)), interval_s=120)
    assert solution.position_m == pytest.approx(marker_m(SITE, RECEIVER), abs=1e-9)
    assert solution.epochs == 720
    assert np.abs(apart_ns(solution, clean)).max() < 0.05


@pytest.mark.parametrize(
    "model", [name for name in MODELS if name not in ("pole-tide", "ocean-loading", "code-biases", "attitude")]
)
def test_each_model_can_be_switched_off(clean, model):
    solution = solve(observed(), without=(model,))
    assert model in clean.models
    assert model not in solution.models
    assert np.abs(apart_ns(solution, clean)).max() > 1e-4


def test_c1_is_brought_to_p1_by_a_bias_file(clean):
    day = observed()
    own = day.systems["G"]
    own.values["C1C"] = own.values.pop("C1W") - 0.1 * own.prn * C_M_S / 1e9
    dcb = "DIFFERENTIAL (P1-C1) CODE BIASES FOR SATELLITES\n" + "".join(
        f"G{n:02d}{0.1 * n:32.3f}       0.005\n" for n in range(1, 31)
    )
    assert np.abs(apart_ns(solve(day, given=[*products(), source(dcb)]), clean)).max() < 0.002
    assert any("no bias file" in warning for warning in solve(day).warnings)


def test_missing_optional_files_say_what_they_cost():
    warnings = " ".join(solve(observed(), given=products()[1:]).warnings)
    for expected in ("move the clock by 5 ns", "NO RECEIVER ANTENNA MODEL", "ocean-loading", "pole tide"):
        assert expected in warnings
    assert not solve(with_station(observed(), antenna="UNKNOWN")).has_antenna_model
    assert solve(with_station(observed(), antenna="UNKNOWN"), antenna="SIMULATED NONE").has_antenna_model


def test_an_antenna_file_that_does_not_fit_the_products_is_told():
    for model, cause in ((b"IGS14     ", "made with IGS20"), (b"IGS20_2100", "of GPS week 2100")):
        antex = source(products()[0].content.replace(b"IGS20     ", model))
        assert any(cause in warning for warning in solve(observed(), given=[antex, *products()[1:]]).warnings)


def test_what_cannot_be_solved_names_what_is_needed():
    with pytest.raises(InputError, match=r"no orbits .* MJD 60702.*IGS0OPSFIN_20250270000_01D_15M_ORB"):
        solve(observed(0), observed(2), given=products(1))
    mixed = [
        source(one.content.replace(b" SIM\n", b" ESA\n").replace(b"\nSIM ", b"\nCOD "), one.name) for one in products()
    ]
    with pytest.raises(InputError, match=r"MJD 60700.*orbits are from ESA and the clocks from COD"):
        solve(observed(), given=mixed)
    single = observed()
    del single.systems["G"].values["C2W"], single.systems["G"].values["L2W"]
    with pytest.raises(InputError, match=r"single-frequency.*two frequencies"):
        solve(single)
    with pytest.raises(InputError, match="several stations"):
        solve(observed(), with_station(observed(1), marker="ELSE", position_m=(6.4e6, 0, 0)))
    with pytest.raises(InputError, match="takes 40"):
        solve(observed(), replace(observed(), epochs_ns=observed().epochs_ns + 41 * 86400 * 10**9))


def test_the_command_and_its_files(clean, linkcal, tmp_path):
    (tmp_path / "products").mkdir()
    for one in products():
        (tmp_path / "products" / one.name).write_bytes(one.content)
    (tmp_path / "day").write_text(write_observations(observed()))
    outputs = [part for name in ("out", "clock", "zenith", "residuals") for part in (f"--{name}", tmp_path / name)]
    run = linkcal("ppp", tmp_path / "day", "--products", tmp_path / "products", *outputs, "--json")
    assert {"position_m", "phase_centre_m", "epochs", "codes", "warnings"} <= set(run.json)
    rows = list(csv.DictReader((tmp_path / "out").read_text().splitlines()))
    assert list(rows[0])[:3] == ["mjd_gpst", "clock_ns", "sigma_ns"]
    np.testing.assert_allclose([float(row["clock_ns"]) for row in rows], clean.series.clock_ns, atol=1e-4)
    clocks = read_clocks(read_one(tmp_path / "clock"), "AR")
    np.testing.assert_allclose(clocks.offsets_s[:, 0] * 1e9, clean.series.clock_ns, atol=1e-6)
    assert clocks.positions_m["SA01"] == pytest.approx(clean.position_m, abs=1e-3)
    for name in ("zenith", "residuals"):
        assert len((tmp_path / name).read_text().splitlines()) > 288, name
    assert "no delays applied" in linkcal("ppp", tmp_path / "day", "--products", tmp_path / "products").out


def circling(seconds):
    angle = 2 * np.pi * seconds / 5400
    return np.column_stack([300 * np.cos(angle), 300 * np.sin(angle), 20 * np.sin(angle / 3)])


def test_a_moving_antenna_is_followed():
    series = solve(observed(motion=circling), kinematic=True).series
    rest_m = marker_m(SITE, RECEIVER)
    east, north, up = ((series.positions_m - rest_m) @ local_axes(rest_m).T - circling(series.epochs_ns / 1e9)).T
    assert len(up) == 288
    assert np.mean((np.hypot(east, north) <= 0.05) & (np.abs(up) <= 0.10)) >= 0.95


def test_a_small_step_in_the_code_alone_restarts_the_level(clean):
    day = observed()
    for code in ("C1W", "C2W"):
        day.systems["G"].values[code][hours(day) > 18.01] += 5e-9 * C_M_S
    solution = solve(day)
    assert solution.restarts_mjd_gpst == pytest.approx([MJD + 0.75], abs=0.005)
    assert np.abs(apart_ns(solution, clean)[:200]).max() < 0.05


def test_a_time_tag_that_is_astray_costs_its_epoch_alone():
    text = (
        write_observations(observed())
        .replace("> 2025 01 25 12 01", "> 2031 01 25 12 01")
        .replace("0.2000", "0,2000", 1)
    )
    solution = solve(text)
    assert solution.epochs == 288
    assert "Skipped 1 epoch" in solution.warnings[0]
    assert solution.position_m == pytest.approx(marker_m(SITE, RECEIVER), abs=0.01)
