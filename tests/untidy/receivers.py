"""A receiver whose true delays, header and other settings change with time."""

import math
import re
from dataclasses import dataclass, field, replace

from tests.untidy.signals import GPS_L3P, USUAL_PAIR, Signal

ALWAYS = -math.inf  # as the MJD of a change: from the very beginning


@dataclass(frozen=True)
class Delays:
    """INT by code, such as "GPS P1", with CAB and REF. A header does not state a code that is absent here."""

    int_ns: dict[str, float]
    cab_ns: float
    ref_ns: float

    def total_ns(self, code):
        return self.int_ns.get(code, 0.0) + self.cab_ns - self.ref_ns

    def beside_int_ns(self, style):
        """Return what an INT, SYS or TOT line holds in addition to INT."""
        return {"INT": 0.0, "SYS": self.cab_ns, "TOT": self.cab_ns - self.ref_ns}[style]

    def plus(self, int_ns=None, cab_ns=0.0, ref_ns=0.0):
        """Return these delays with the given steps added."""
        steps_ns = int_ns or {}
        new_int_ns = {code: value_ns + steps_ns.get(code, 0.0) for code, value_ns in self.int_ns.items()}
        return Delays(new_int_ns, self.cab_ns + cab_ns, self.ref_ns + ref_ns)


@dataclass(frozen=True)
class Setup:
    """The state of a receiver at one time."""

    true: Delays
    header: Delays
    register: Delays | None = None  # what the campaign file's register says
    style: str = "INT"  # or "SYS" or "TOT"
    signals: tuple[Signal, ...] = (GPS_L3P,)
    has_msio: bool = True
    measures_ionosphere: bool = False  # corrects its single-frequency tracks with MSIO, and not with the model
    serial_number: str = "3001"
    cal_id: str = "NA"
    antenna_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # east, north and up of the laboratory
    coordinate_error_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the header's less the true: east, north, up
    noise_ns: float = 0.15  # of one code in one track at the zenith

    def pair_of(self, system):
        """Return the two codes from which the receiver measures the ionosphere."""
        for signal in self.signals:
            if signal.system == system and signal.is_ionosphere_free:
                return signal.codes
        return USUAL_PAIR[system].codes


@dataclass
class Receiver:
    """Each of the `errors` is a function of (mjd, prn, code) that returns ns to add to that code's tracks.

    Its `mjd` and `prn` are arrays.
    """

    code: str
    first_setup: Setup
    errors: list = field(default_factory=list)
    changes: list = field(default_factory=list)

    def at(self, mjd):
        """Return the setup at one time. The changes act in the order of their dates."""
        setup = self.first_setup
        for from_mjd, change in sorted(self.changes, key=lambda dated: dated[0]):
            if from_mjd <= mjd:
                setup = change(setup)
        return setup

    def change_dates_mjd(self):
        return sorted({from_mjd for from_mjd, _ in self.changes if from_mjd != ALWAYS})

    def change(self, from_mjd, **fields):
        """Give fields of the setup new values from a date on."""
        self.changes.append((from_mjd, lambda setup: replace(setup, **fields)))

    def shift(self, from_mjd, places, **steps_ns):
        """Add steps to the delays. The places are any of "true", "header" and "register"."""
        self._edit_delays(from_mjd, places, lambda delays: delays.plus(**steps_ns))

    def set_delays(self, from_mjd, places, **values_ns):
        """Give the delays new values. The places are as for `shift`."""
        self._edit_delays(from_mjd, places, lambda delays: replace(delays, **values_ns))

    def paste_header_lines(self, from_mjd, lines):
        """Enter the delay lines of a calibration report in the header."""
        text = "\n".join(lines)
        self._edit_delays(from_mjd, ["header"], lambda delays: _after_pasting(delays, text))
        cal_id = re.search(r"CAL_ID = (\S+)", text)
        if cal_id:
            self.change(from_mjd, cal_id=cal_id[1])

    def _edit_delays(self, from_mjd, places, edit):
        def change(setup):
            kept_places = [place for place in places if getattr(setup, place) is not None]
            return replace(setup, **{place: edit(getattr(setup, place)) for place in kept_places})

        self.changes.append((from_mjd, change))


def _after_pasting(delays, text):
    """Return the delays that the header lines state. What they do not state stays as it was."""
    for name, value in re.findall(r"(CAB|REF) DLY = +(\S+) ns", text):
        delays = replace(delays, **{f"{name.lower()}_ns": float(value)})
    int_ns = dict(delays.int_ns)
    for style, entries in re.findall(r"(INT|SYS|TOT) DLY =(.*)", text):
        for value, code in re.findall(r"([-+]?[\d.]+) ns \(([^)]+)\)", entries):
            beidou_without_suffix = code.removesuffix("i")
            int_ns[beidou_without_suffix] = float(value) - delays.beside_int_ns(style)
    return replace(delays, int_ns=int_ns)
