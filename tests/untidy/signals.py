"""The codes that a receiver measures, and the signals that it makes of them."""

from dataclasses import dataclass

# The keys are the labels of a header's delay line.
FREQUENCY_MHZ = {
    "GPS C1": 1575.42,
    "GPS P1": 1575.42,
    "GPS P2": 1227.60,
    "GAL E1": 1575.42,
    "GAL E5a": 1176.45,
    "GAL E5b": 1207.14,
    "BDS B1": 1561.098,
    "BDS B2": 1207.14,
    "BDS B3": 1268.52,
    "GLO C1": 1602.0,
    "GLO P1": 1602.0,
    "GLO P2": 1246.0,
}
NAME_IN_CAMPAIGN_FILE = {
    "GPS C1": "GPS:L1C",
    "GPS P1": "GPS:L1P",
    "GPS P2": "GPS:L2P",
    "GAL E1": "GAL:E1",
    "GAL E5a": "GAL:E5a",
    "GAL E5b": "GAL:E5b",
    "BDS B1": "BDS:B1i",
    "BDS B2": "BDS:B2i",
    "BDS B3": "BDS:B3i",
    "GLO C1": "GLO:L1C",
    "GLO P1": "GLO:L1P",
    "GLO P2": "GLO:L2P",
}
SYSTEM_LETTER = {"GPS": "G", "GAL": "E", "BDS": "C", "GLO": "R"}


@dataclass(frozen=True)
class Signal:
    """One kind of track. It has one code, or two if it is ionosphere-free."""

    name: str
    codes: tuple[str, ...]

    @property
    def system(self):
        return self.name.split(":")[0]

    @property
    def frc(self):
        return self.name.split(":")[1]

    @property
    def is_ionosphere_free(self):
        return len(self.codes) == 2

    def combine(self, by_code_ns):
        """Return the signal's value in ns, from the value of each code."""
        if not self.is_ionosphere_free:
            return by_code_ns[self.codes[0]]
        first, second = self.codes
        ratio = ionosphere_ratio(second, first)
        return (ratio * by_code_ns[first] - by_code_ns[second]) / (ratio - 1)


def ionosphere_ratio(code, other_code):
    """Return the ionosphere's delay of one code, divided by its delay of the other."""
    return (FREQUENCY_MHZ[other_code] / FREQUENCY_MHZ[code]) ** 2


GPS_L3P = Signal("GPS:L3P", ("GPS P1", "GPS P2"))
GPS_L3P_ON_C1 = Signal("GPS:L3P", ("GPS C1", "GPS P2"))
GPS_L1C = Signal("GPS:L1C", ("GPS C1",))
GPS_L1P = Signal("GPS:L1P", ("GPS P1",))
GPS_L2P = Signal("GPS:L2P", ("GPS P2",))
GAL_L3E = Signal("GAL:L3E", ("GAL E1", "GAL E5a"))
GAL_L3E_ON_E5B = Signal("GAL:L3E", ("GAL E1", "GAL E5b"))
GAL_E1 = Signal("GAL:E1", ("GAL E1",))
GAL_E5A = Signal("GAL:E5a", ("GAL E5a",))
BDS_L3B = Signal("BDS:L3B", ("BDS B1", "BDS B2"))
BDS_L3B_ON_B3 = Signal("BDS:L3B", ("BDS B1", "BDS B3"))
GLO_L3P = Signal("GLO:L3P", ("GLO P1", "GLO P2"))
GLO_L3P_ON_C1 = Signal("GLO:L3P", ("GLO C1", "GLO P2"))

USUAL_PAIR = {"GPS": GPS_L3P, "GAL": GAL_L3E, "BDS": BDS_L3B, "GLO": GLO_L3P}
OTHER_PAIR = {"GPS": GPS_L3P_ON_C1, "GAL": GAL_L3E_ON_E5B, "BDS": BDS_L3B_ON_B3, "GLO": GLO_L3P_ON_C1}
