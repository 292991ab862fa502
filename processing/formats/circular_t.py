"""Section 1 of the BIPM's Circular T: UTC - UTC(k) every five days."""

import re
from itertools import pairwise, takewhile

from processing.errors import InputError
from processing.formats import detect
from processing.formats.sources import Source
from processing.wording import listed

_DAYS = re.compile(r"\s*MJD((?:\s+\d{5})+)")
_LABORATORY = re.compile(r"\s*([A-Z][A-Z0-9]{0,5})\s*\([^)]*\)(.*)")
_VALUE = re.compile(r"[-+]?\d+\.\d+|-|NC")  # NC: not calibrated, in place of an uncertainty
_NEXT_SECTION = re.compile(r"\s*[2-9] +- ")


def read_circular_t(source: Source) -> tuple[dict[str, dict[int, float]], list[str]]:
    """ns by laboratory and MJD, and warnings."""
    if detect.format_of(source) != detect.CIRCULAR_T:
        raise detect.wrong_format(source, "a Circular T")
    values_ns: dict[str, dict[int, float]] = {}
    days_mjd, damaged, is_past = list[int](), [], False
    for line in source.text().replace("−", "-").split("\n"):
        if values_ns and _NEXT_SECTION.match(line):
            days_mjd, is_past = [], True
        elif line.lstrip().startswith("CIRCULAR T"):  # issues may be joined
            is_past = False
        elif not is_past and (days := _DAYS.match(line)):
            days_mjd = [int(word) for word in days[1].split()]
            if any(later - earlier != 5 for earlier, later in pairwise(days_mjd)):
                raise InputError(
                    "Its MJDs are not five days apart.", remedy="Use the BIPM's text file.", file=source.name
                )
        elif days_mjd and (row := _LABORATORY.match(line)):
            words = list(takewhile(_VALUE.fullmatch, re.sub(r"(?<=\d)-(?=\d)", " -", row[2]).split()))
            own, uncertainties = words[: len(days_mjd)], words[len(days_mjd) :]
            # With a value lost, an uncertainty would move into its place.
            if "NC" in own or (len(uncertainties) != 3 and set(own) != {"-"}):
                damaged.append(row[1])
            elif known_ns := {mjd: float(word) for mjd, word in zip(days_mjd, own, strict=False) if word != "-"}:
                values_ns.setdefault(row[1], {}).update(known_ns)
    if not values_ns:
        raise InputError(
            "It holds no readable line of section 1.", remedy="Use the BIPM's text file.", file=source.name
        )
    return values_ns, [f"Skipped the lines of {listed(damaged)}, which cannot be read."] * bool(damaged)
