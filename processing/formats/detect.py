"""What a file is, told from its content and never from its name."""

import re

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.formats.files.text import decode

CGGTTS = "CGGTTS"
CAMPAIGN = "campaign file"
OBSERVATIONS = "RINEX observations"
CLOCKS = "RINEX clock"
NAVIGATION = "RINEX navigation"
ORBITS = "SP3 orbits"
ANTEX = "ANTEX"
BIAS_SINEX = "Bias-SINEX"
DCB = "DCB"
BLQ = "BLQ"
ERP = "ERP"
SINEX = "SINEX"
TROPOSPHERE = "troposphere SINEX"
TWO_WAY = "two-way"
CIRCULAR_T = "Circular T"
TEXT = "text"
PRODUCTS = (ORBITS, CLOCKS, NAVIGATION, ANTEX, BIAS_SINEX, DCB, BLQ, ERP)

_BINARY = {
    b"%PDF": "PDF",
    b"\x89PNG": "PNG picture",
    b"\xff\xd8\xff": "JPEG picture",
    b"\xd0\xcf\x11\xe0": "Office document",
    b"7z\xbc\xaf": "7z archive",
    b"Rar!": "RAR archive",
}
# The first pattern that matches decides.
_PATTERNS = {
    "HTML": r"(?i)\A\s*<(!doctype html|html)",
    CGGTTS: r"(?i)^\s*C?GGTTS\b.*VERSION|^\s*(SAT|PRN)\s+CL\s+MJD\s+STTIME",
    OBSERVATIONS: r"\A.{60}CRINEX VERS|^.{20}O.{39}RINEX VERSION / TYPE",
    CLOCKS: r"^.{20,21}C.{38,44}RINEX VERSION / TYPE",
    NAVIGATION: r"^.{20}[NGHELJ].{39}RINEX VERSION / TYPE",
    ORBITS: r"\A#[a-d ][PV ]\d{4}",
    ANTEX: r"ANTEX VERSION",
    SINEX: r"\A%=SNX",
    TROPOSPHERE: r"\A%=TRO",
    BIAS_SINEX: r"\A%=BIA",
    DCB: r"^DIFFERENTIAL \(.*\) CODE BIASES",
    BLQ: r"(?i)^\$\$.*(ocean loading|lon/lat|M2 +S2 +N2)",
    ERP: r"(?is)\A\s*version 2\b.*\bMJD +X",
    TWO_WAY: r"^ *\S+ +\S+ +\d+ +\d{5} +\d{1,6} +\d+ +[-+]?\d*\.\d{9,}( +\S+){13}|^\* *EARTH-STAT +LI",
    CIRCULAR_T: r"(?i)\[ *UTC *- *UTC\(k\) *\] */ *ns|^\s*MJD( +\d{5})+ +uA",
    CAMPAIGN: r"^\s*(\[\[\s*visit\s*\]\]|travelling\s*=)",
}
_CONTROL_CHARACTER = r"[\x00-\x08\x0e-\x19]"
_TELLING_BYTES = 16384


def format_of(source: Source) -> str:
    """Returns the name of the file's format, or `TEXT` for text of no known format. An empty file raises."""
    for magic, name in _BINARY.items():
        if source.content.startswith(magic):
            return name
    start = decode(source.content[:_TELLING_BYTES])
    if not start.strip() and not source.text().strip():
        raise InputError("The file is empty.", remedy="Copy it again from its source.", file=source.name)
    for name, pattern in _PATTERNS.items():
        if re.search(pattern, start, re.MULTILINE):
            return name
    if re.search(_CONTROL_CHARACTER, start):
        return "binary data"
    return TEXT


def wrong_format(source: Source, needed: str, remedy: str = "") -> InputError:
    """Returns the error for a file that is not what is `needed`, which says what it is instead."""
    return InputError(f"This is not {needed}: its content is {format_of(source)}.", remedy=remedy, file=source.name)
