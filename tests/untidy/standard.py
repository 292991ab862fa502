"""A plain trip from AA to BB and back, which a test spoils in one way. UTC(BB) - UTC(AA) is 25 ns."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import processing
from tests.untidy.receivers import Delays, Receiver, Setup
from tests.untidy.signals import GPS_L3P
from tests.untidy.sky import Lab
from tests.untidy.trips import Trip, Visit
from tests.untidy.writer import write_cggtts

HOME, AWAY = Lab("AA", 50.8, 4.4, clock_ns=-5.0), Lab("BB", 45.0, 7.6, clock_ns=20.0)
TRUE_LINK_NS = 25.0
STARTS_MJD = (60800, 60805, 60810)
AFTER_MJD, LATER_MJD = 60815, 60820
CODES = ("GPS C1", "GPS P1", "GPS P2", "GAL E1", "GAL E5a", "GAL E5b")
VISITED_INT_NS = dict(zip(CODES, (23.4, 21.7, 19.2, 22.9, 26.3, 24.8), strict=True))
HEADER_ERRORS_NS = dict(zip(CODES, (-6.0, -7.0, -3.0, 4.0, 9.0, 2.0), strict=True))


@dataclass
class Standard:
    folder: Path
    trip: Trip
    travelling: Receiver
    home: Receiver
    visited: Receiver

    @property
    def visits(self):
        return self.trip.visits

    @property
    def campaign_file(self):
        """Writes the trip as it is now."""
        shutil.rmtree(self.folder / "trip", ignore_errors=True)
        return self.trip.write(self.folder / "trip")

    def calibrate(self):
        return processing.calibrate(self.campaign_file)

    def later_files(self, receiver):
        lab = HOME if receiver is self.home else AWAY
        return write_cggtts(self.folder / "later" / receiver.code, receiver, lab, [LATER_MJD])

    def link(self, mode="cv", a=None, b=None, **options):
        """The calibrated link from later files, or from the given ones."""
        a, b = a or self.later_files(self.visited), b or self.later_files(self.home)
        return processing.link(a, b, mode, calibration=self.campaign_file, names=["BB01", "AA01"], **options)

    def rewrite(self, linkcal, receiver, files=None):
        """Returns the command's run, with the folder of the new files as `folder`."""
        out = self.folder / "rewritten" / receiver.code
        files = files or self.later_files(receiver)
        run = linkcal("rewrite", files, "--campaign", self.campaign_file, "--receiver", receiver.code, "--out", out)
        run.folder = out
        return run


def standard(folder, signals=(GPS_L3P,), days=1):
    """The home receiver's header is right, and the visited receiver's INT values are wrong."""

    def setup(true, header, serial_number):
        return Setup(true, header, signals=signals, serial_number=serial_number)

    own = Delays(dict.fromkeys(CODES, 33.0) | {"GPS C1": 35.0}, 120.0, 15.0)
    travelling = Receiver("TR00", setup(own, own, "700100"))
    for start_mjd, ref_ns in zip(STARTS_MJD, (15.0, 48.0, 15.0), strict=True):
        travelling.set_delays(start_mjd, ["true"], ref_ns=ref_ns)
    right = Delays({code: 41.0 + index for index, code in enumerate(CODES)}, 210.0, 31.0)
    home = Receiver("AA01", setup(right, right, "700200"))
    true = Delays(VISITED_INT_NS, 165.0, 72.0)
    visited = Receiver("BB01", setup(true, true.plus(HEADER_ERRORS_NS), "700300"))
    stops = zip((HOME, AWAY, HOME), STARTS_MJD, (home, visited, home), (15.0, 48.0, 15.0), strict=True)
    visits = [Visit(lab, mjd, [fixed], days, {"ref_delay_ns": ref_ns}) for lab, mjd, fixed, ref_ns in stops]
    return Standard(folder, Trip(travelling, visits, {"checks": {"min_days": 0.5}}), travelling, home, visited)


def new_ns(result):
    """The visited receiver's new delays in its table, by signal."""
    return {column.signal: column.new_ns for new in result.delays for _, column in new.rows()}


def open_keys(result, visit):
    return [finding.key for finding in result.findings if finding.visit == visit and not finding.accepted]


def told(outcome):
    return " ".join(outcome.warnings)
