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
_PATTERNS = [
    (name, re.compile(pattern, re.M))
    for name, pattern in (
        ("HTML", r"(?i)\A\s*<(!doctype html|html)"),
        (CGGTTS, r"(?i)^\s*C?GGTTS\b.*VERSION|^\s*(SAT|PRN)\s+CL\s+MJD\s+STTIME"),
        (OBSERVATIONS, r"\A.{60}CRINEX VERS|^.{20}O.{39}RINEX VERSION / TYPE"),
        (CLOCKS, r"^.{20,21}C.{38,44}RINEX VERSION / TYPE"),
        (NAVIGATION, r"^.{20}[NGHELJ].{39}RINEX VERSION / TYPE"),
        (ORBITS, r"\A#[a-d ][PV ]\d{4}"),
        (ANTEX, r"ANTEX VERSION"),
        (SINEX, r"\A%=SNX"),
        (TROPOSPHERE, r"\A%=TRO"),
        (BIAS_SINEX, r"\A%=BIA"),
        (DCB, r"^DIFFERENTIAL \(.*\) CODE BIASES"),
        (BLQ, r"(?i)^\$\$.*(ocean loading|lon/lat|M2 +S2 +N2)"),
        (ERP, r"(?is)\A\s*version 2\b.*\bMJD +X"),
        (TWO_WAY, r"^ *\S+ +\S+ +\d+ +\d{5} +\d{1,6} +\d+ +[-+]?\d*\.\d{9,}( +\S+){13}|^\* *EARTH-STAT +LI"),
        (CIRCULAR_T, r"(?i)\[ *UTC *- *UTC\(k\) *\] */ *ns|^\s*MJD( +\d{5})+ +uA"),
        (CAMPAIGN, r"^\s*(\[\[\s*visit\s*\]\]|travelling\s*=)"),
    )
]


def format_of(source: Source) -> str:
    """The format's name; `TEXT` for text of no known format. An empty file raises."""
    for magic, name in _BINARY.items():
        if source.content.startswith(magic):
            return name
    start = decode(source.content[:16384])
    if not start.strip() and not source.text().strip():
        raise InputError("The file is empty.", remedy="Copy it again from its source.", file=source.name)
    for name, pattern in _PATTERNS:
        if pattern.search(start):
            return name
    return "binary data" if re.search(r"[\x00-\x08\x0e-\x19]", start) else TEXT


def wrong_format(source: Source, needed: str, remedy: str = "") -> InputError:
    return InputError(f"This is not {needed}: its content is {format_of(source)}.", remedy=remedy, file=source.name)
