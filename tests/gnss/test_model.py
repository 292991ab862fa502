from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest

from processing.formats.rinex.observation_writer import write_observations
from processing.gnss.broadcast import BroadcastSource, read_navigations
from processing.gnss.codes import candidates, choose_codes
from processing.gnss.model import ModelSettings, Transmitters, TroposphereModel, model_observations
from processing.gnss.products import read_products
from processing.gnss.reading import read_span
from processing.gnss.screening import screen
from processing.gnss.site import Site
from processing.gnss.states import TableSource
from processing.numerics.robust import group_medians
from processing.physics.gnss_time import DAY_NS, mjd_of_ns
from processing.simulation.constellation import CONSTELLATIONS
from processing.simulation.examples import three_laboratories
from processing.simulation.navigation import navigation_file
from processing.simulation.observations import marker_m, simulate_observations
from processing.simulation.products import receiver_antenna, satellite_antenna
from tests.ppp.simulated import MJD, products
from tests.samples import source

ALL_TERMS = ModelSettings()


class Station:
    """Holds two hours of a simulated laboratory's GPS observations."""

    def __init__(self, laboratory):
        receiver = laboratory.receivers[0]
        text = write_observations(simulate_observations(laboratory, receiver, MJD, 0, 300, None))
        span = read_span([source(text)], {"G": candidates("G")}, window_mjd=(MJD + 0.25, MJD + 1 / 3))
        self.choice = {"G": choose_codes("G", span.counts("G"))}
        screened = screen(span, self.choice)
        self.names, self.rows = screened.satellites, screened.rows
        self.epochs_ns = span.epochs_ns
        self.eccentricity_m = span.stations[0].eccentricity_m
        self.marker_m = np.array(marker_m(laboratory, receiver))

    def states(self, satellites, rows):
        return satellites.at_sending(self.names, rows.satellite, self.epochs_ns[rows.epoch], rows.code_m)

    def model(self, satellites, settings=ALL_TERMS, which=slice(None)):
        rows = self.rows.select(which)
        used, epoch = np.unique(rows.epoch, return_inverse=True)
        site = replace(
            Site.fixed(self.marker_m, mjd_of_ns(self.epochs_ns[used]), MJD + 0.3),
            eccentricity_m=np.tile(self.eccentricity_m, (len(used), 1)),
            antennas=[receiver_antenna()],
        )
        antennas = [satellite_antenna(name) for name in self.names]
        transmitters = Transmitters(rows.satellite, self.names, antennas, self.choice)
        return model_observations(self.states(satellites, rows), epoch, site, settings, transmitters)


@cache
def station(number=0):
    return Station(three_laboratories().stays[number].site)


@cache
def tables():
    files = read_products(products(), "G", np.array([MJD * DAY_NS + DAY_NS // 4]))
    return TableSource(files, CONSTELLATIONS["GPS"].satellites)


@cache
def broadcast():
    return BroadcastSource("GE", read_navigations([source(navigation_file(MJD))], []))


@pytest.mark.parametrize("satellites", [tables, broadcast])
def test_epoch_by_epoch_equals_the_batch(satellites):
    batch = station().model(satellites())
    for epoch in range(len(station().epochs_ns)):
        which = station().rows.epoch == epoch
        for alone, together in zip(station().model(satellites(), which=which), batch, strict=True):
            for field in fields(alone):
                expected = getattr(together, field.name)[which]
                np.testing.assert_allclose(
                    getattr(alone, field.name), expected, rtol=0, atol=1e-7, equal_nan=False, err_msg=field.name
                )


def test_two_stations_share_one_source():
    assert station(0).names != station(2).names
    for laboratory in (station(0), station(2)):
        terms, sightlines = laboratory.model(tables())
        high = sightlines.elevation_rad > np.radians(20)
        epoch = laboratory.rows.epoch[high]
        misfit_m = (laboratory.rows.code_m - terms.common_m)[high]
        clock_m = group_medians(misfit_m, epoch, len(laboratory.epochs_ns))
        assert np.std(misfit_m - clock_m[epoch]) < 1.5


def test_tables_and_broadcast_plug_into_the_same_call():
    from_tables, _ = station().model(tables())
    from_broadcast, _ = station().model(broadcast())
    assert from_broadcast.common_m == pytest.approx(from_tables.common_m, abs=0.2)
    assert from_broadcast.eccentricity_m == pytest.approx(from_tables.eccentricity_m, abs=0.001)
    assert np.abs(from_tables.satellite_antenna_m).min() > 0.5
    assert not from_broadcast.satellite_antenna_m.any()


def test_tables_and_broadcast_give_the_same_velocity():
    expected_m_s = station().states(tables(), station().rows).inertial_velocity_m_s
    assert station().states(broadcast(), station().rows).inertial_velocity_m_s == pytest.approx(expected_m_s, abs=0.001)


@pytest.mark.parametrize("satellites", [tables, broadcast])
def test_an_unknown_satellite_has_no_state(satellites):
    states = satellites().at_sending(["R01", "G01"], np.arange(2), station().epochs_ns[:2], np.full(2, 2.2e7))
    assert np.isnan(states.clock_s).tolist() == [True, False]


def test_the_named_terms_add_up():
    terms, _ = station().model(tables())
    total_m = sum(getattr(terms, field.name) for field in fields(terms) if field.name.endswith("_m"))
    assert terms.common_m == pytest.approx(total_m, abs=1e-7)


@pytest.mark.parametrize(
    ("setting", "term"),
    [
        ("sagnac", "sagnac_m"),
        ("eccentricity", "eccentricity_m"),
        ("shapiro", "shapiro_m"),
        ("troposphere", "troposphere_m"),
        ("satellite_antennas", "satellite_antenna_m"),
        ("receiver_antenna", "receiver_antenna_m"),
        ("wind_up", "wind_up_turns"),
    ],
)
def test_a_setting_switches_its_term_off(setting, term):
    with_it, _ = station().model(tables())
    without_it, _ = station().model(tables(), replace(ALL_TERMS, **{setting: False}))
    assert getattr(with_it, term).any()
    assert not getattr(without_it, term).any()


@pytest.mark.parametrize("model", [TroposphereModel.CGGTTS, TroposphereModel.COSECANT])
def test_the_troposphere_models_agree_for_high_satellites(model):
    niell, sightlines = station().model(tables())
    simple, _ = station().model(tables(), ModelSettings.for_code(model))
    high = sightlines.elevation_rad > np.radians(30)
    assert simple.troposphere_m[high] == pytest.approx(niell.troposphere_m[high], rel=0.03)
