"""Who made an orbit or clock product, how final it is, and what the IGS calls its own."""

import re

from processing.physics.gnss_time import gps_week_and_day
from processing.physics.timescales import calendar_of

FINAL, RAPID, ULTRA_RAPID = range(3)
LATENCY_NAMES = ("final", "rapid", "ultra-rapid")
_FIRST_WEEK_OF_LONG_NAMES = 2238
_CENTRES = {
    "IGS": "IGS IGR IGU",
    "COD": "COD COM COF AIUB CODE",
    "GRG": "GRG GRM GRGS CNES",
    "ESA": "ESA ESM ESOC",
    "GFZ": "GFZ GBM GFM",
    "EMR": "EMR NRC NRCA",
    "JPL": "JPL",
    "MIT": "MIT",
    "NGS": "NGS NOAA",
    "SIO": "SIO",
    "WHU": "WHU WUM",
    "JAX": "JAX JAXA JGX",
    "NGA": "NGA",
    "USN": "USN USNO",
}
_CENTRE_OF_NAME = {name: centre for centre, names in _CENTRES.items() for name in names.split()}


def centre_of(agency: str) -> str:
    """Returns the one name of an analysis centre: an SP3 file says AIUB where the clock file says COD."""
    return _CENTRE_OF_NAME.get(agency.upper(), agency.upper()[:3])


def is_known_centre(agency: str) -> bool:
    """Says whether this is the name of an analysis centre that Linkcal knows."""
    return agency.upper() in _CENTRE_OF_NAME


def latency_of(file_name: str, comments: str) -> int:
    """Returns FINAL, RAPID or ULTRA_RAPID, from a product's file name and comments."""
    name = file_name.rpartition("/")[2].upper()
    if "ULTRA" in comments.upper() or re.match(r"\w{7}ULT_|IGU\d", name):
        return ULTRA_RAPID
    if "RAPID" in comments.upper() or re.match(r"\w{7}RAP_|IGR\d", name):
        return RAPID
    return FINAL


def igs_names(mjd: int, latency: int = FINAL) -> dict[str, str]:
    """Returns the names of the day's `orbits` and `clocks` in an IGS archive."""
    week, weekday = gps_week_and_day(mjd)
    if week < _FIRST_WEEK_OF_LONG_NAMES:
        stem = f"{'igs' if latency == FINAL else 'igr'}{week:04d}{weekday}"
        return {"orbits": f"{stem}.sp3.Z", "clocks": f"{stem}.clk.Z"}
    stem = f"IGS0OPS{'FIN' if latency == FINAL else 'RAP'}_{calendar_of(mjd):%Y%j}0000_01D"
    return {"orbits": f"{stem}_15M_ORB.SP3.gz", "clocks": f"{stem}_{'30S' if latency == FINAL else '05M'}_CLK.CLK.gz"}
