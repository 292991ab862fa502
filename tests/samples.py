"""CGGTTS text typed out by column, independent of Linkcal's writer."""

import io
import zipfile

from processing.calibration.delays import rewriting
from processing.formats.cggtts.reader import read_cggtts_source
from processing.formats.files.sources import Source

NAMES = "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT MDIO SMDI"
UNITS = "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s.1ns.1ps/s"
DELAYS = "INT DLY = 30.0 ns (GPS P1), 28.0 ns (GPS P2)  CAL_ID = 1001-2020\nCAB DLY = 100.0 ns\nREF DLY = 10.0 ns"
MJD = 60000


def track(
    sat="G05", mjd=MJD, start="001000", refsys=123, frc="L3P", msio=55, mdio=66, dsg=12, elv=451, trkl=780, ioe="042"
):
    line = (
        f"{sat:>3} FF {mjd} {start:>6} {trkl:>4} {elv:>3} 2713    -4321098    +17 {refsys:>11}     -8 {dsg:>4} {ioe:>3}"
    )
    line += f"  111  -12 {mdio:>4}   +3 "
    line += "" if msio is None else f"{msio:>4}   -4   7 "
    line += "" if frc is None else f" 0  0 {frc:>3} "
    return f"{line}{sum(line.encode()) % 256:02X}"


def cggtts(
    lines=None, delays=DELAYS, msio=True, frc=True, version="CGGTTS     GENERIC DATA FORMAT VERSION = 2E", x=3844060.0
):
    header = f"{version}\nREV DATE = 2023-01-01\nRCVR = Test receiver\nCH = 12\nIMS = 99999\nLAB = LAB\n"
    header += f"X = {x:+.2f} m\nY = +709661.30 m\nZ = +5023129.50 m\n"
    header += f"FRAME = ITRF\nCOMMENTS = none\n{delays}\nREF = UTC(LAB)\nCKSUM = "
    header += f"{sum(header.replace(chr(10), '').encode()) % 256:02X}"
    names = NAMES + " MSIO SMSI ISG" * msio + " FR HC FRC" * frc + " CK"
    return "\n".join([header, "", names, UNITS, *([track()] if lines is None else lines), ""])


def day(mjd=MJD, refsys=0, epochs=24, delays=DELAYS, **fields):
    """Two satellites an epoch, with REFSYS in 0.1 ns constant or a function of the epoch's number."""
    lines = []
    for epoch in range(epochs):
        hours, minutes = divmod(10 + 16 * epoch, 60)
        value = refsys(epoch) if callable(refsys) else refsys
        lines += [track(sat, mjd, f"{hours:02d}{minutes:02d}00", value, **fields) for sat in ("G05", "G12")]
    return cggtts(lines, delays)


def source(content, name="file"):
    content = content.encode() if isinstance(content, str) else content
    return Source(name, content, content)


def read(text):
    return read_cggtts_source(source(text))


def rewrite(file, delays):
    return rewriting.rewrite(file, rewriting.as_typed(delays))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def null_trip(pair):
    """Two days of one real common-clock pair as three visits, so the true C is 0."""
    text = 'name = "Null trip"\ntravelling = "TF01"\ntravelling_counter = true\n'
    edges = [60302.0, 60302.667, 60303.333, 60304.0]
    for number, (lab, code) in enumerate([("HOME", "HM01"), ("AWAY", "AW01"), ("HOME", "HM01")]):
        text += f'[[visit]]\nlab = "{lab}"\nstart_mjd = {edges[number]}\nend_mjd = {edges[number + 1]}\n'
        text += (
            f'travelling_files = ["{pair}/GZTF01*"]\nreceiver = [{{ code = "{code}", files = ["{pair}/GZTF02*"] }}]\n'
        )
    return text
