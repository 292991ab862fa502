"""Simulated days for the engine, which tests may spoil before they are written."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np

from processing.formats.rinex.observation_writer import write_observations
from processing.ppp.engine import solve_ppp
from processing.ppp.settings import Settings
from processing.simulation.examples import three_laboratories
from processing.simulation.observations import simulate_observations, true_clock_ns
from processing.simulation.products import ANTEX_NAME, antex_file, product_files
from tests.samples import source

MJD = 60700
SITE = three_laboratories().stays[0].site
RECEIVER = SITE.receivers[0]


@cache
def _day(number, interval_s, motion):
    return simulate_observations(SITE, RECEIVER, MJD + number, 0, interval_s, motion)


def observed(number=0, interval_s=60, motion=None):
    return copy.deepcopy(_day(number, interval_s, motion))


@cache
def products(days=1):
    files = {ANTEX_NAME: antex_file()}
    for number in range(days + 1):
        files |= product_files(MJD + number)
    return tuple(source(content, name) for name, content in files.items())


def solve(*days, given=None, **settings):
    sources = [
        source(day if isinstance(day, str) else write_observations(day), f"day{n}") for n, day in enumerate(days)
    ]
    return solve_ppp(sources, products(len(days)) if given is None else given, Settings(**settings))


def errors_ns(solution, signal="GPS:L3P"):
    return solution.series.clock_ns - true_clock_ns(SITE, RECEIVER, solution.series.epochs_ns / 1e9, signal)


def hours(day, system="G"):
    """Of each row."""
    return (day.epochs_ns[day.systems[system].epoch] - day.epochs_ns[0]) / 3.6e12


def with_station(day, **changes):
    return replace(day, headers=(replace(day.headers[0], station=replace(day.headers[0].station, **changes)),))


def steadiest(day, hour):
    """The rows of the satellite that is seen longest around that hour."""
    own = day.systems["G"]
    return own.prn == np.bincount(own.prn[np.abs(hours(day) - hour) < 3]).argmax()
