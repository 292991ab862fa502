"""Section 1 of the BIPM's Circular T: UTC - UTC(k) every five days."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.wording import listed

_TITLE = re.compile(r"\s*CIRCULAR T\s*(\d*)")
_DAYS = re.compile(r"\s*MJD((?:\s+\d{5})+)")
_LABORATORY = re.compile(r"\s*([A-Z][A-Z0-9]{0,5})\s*\([^)]*\)(.*)")
_VALUE = re.compile(r"[-+]?\d+\.\d+|-|NC")  # NC: not calibrated, in place of an uncertainty
_NOTE = re.compile(r"\s*\(\d+\)\s*(\S.*)")
_NEXT_SECTION = re.compile(r"\s*[2-9] +- ")


@dataclass(frozen=True)
class Row:
    """One laboratory's line in one issue."""

    values_ns: dict[int, float]  # UTC - UTC(k), by MJD
    u_ns: float | None  # k = 1; None where the line has NC or a dash among its uncertainties
    is_marked_nc: bool


@dataclass
class Issue:
    """Section 1 of one issue."""

    name: str
    days_mjd: list[int]
    rows: dict[str, Row] = field(default_factory=dict)  # by laboratory
    notes: list[str] = field(default_factory=list)  # such as "HKO : Time step of UTC(HKO) of 1800 ns on MJD 61297.09."

    def notes_on(self, laboratory: str) -> list[str]:
        """Returns the notes that name this laboratory before their colon."""
        return [note for note in self.notes if laboratory in re.findall(r"\w+", note.partition(":")[0])]


def read_circular_t(source: Source) -> tuple[list[Issue], list[str]]:
    """Returns the issues in a file, which may hold several, and warnings."""
    if detect.format_of(source) != detect.CIRCULAR_T:
        raise detect.wrong_format(source, "a Circular T")
    issues: list[Issue] = []
    damaged: list[str] = []
    number = ""
    is_past_section_1 = is_in_note = False
    for line in source.text().replace("−", "-").split("\n"):
        title, days, note, laboratory = (pattern.match(line) for pattern in (_TITLE, _DAYS, _NOTE, _LABORATORY))
        if title:
            number = title[1]
            is_past_section_1 = is_in_note = False
        elif is_past_section_1 or not line.strip():
            is_in_note = False
        elif issues and issues[-1].rows and _NEXT_SECTION.match(line):
            is_past_section_1 = True
        elif days:
            issues.append(_empty_issue(number, days[1], source.name))
            is_in_note = False
        elif issues and note:
            issues[-1].notes.append(" ".join(note[1].split()))
            is_in_note = True
        elif is_in_note and line[0].isspace():
            issues[-1].notes[-1] += " " + " ".join(line.split())
        elif issues and laboratory:
            row = _row(laboratory[2], issues[-1].days_mjd)
            if row is None:
                damaged.append(laboratory[1])
            elif row.values_ns:
                issues[-1].rows[laboratory[1]] = row
    issues = [issue for issue in issues if issue.rows]
    if not issues:
        raise InputError(
            "It holds no readable line of section 1.", remedy="Use the BIPM's text file.", file=source.name
        )
    if damaged:
        return issues, [f"Skipped the lines of {listed(damaged)}, which cannot be read."]
    return issues, []


def _empty_issue(number: str, days: str, file: str) -> Issue:
    days_mjd = [int(word) for word in days.split()]
    if any(later - earlier != 5 for earlier, later in pairwise(days_mjd)):
        raise InputError("Its MJDs are not five days apart.", remedy="Use the BIPM's text file.", file=file)
    name = f"Circular T {number}" if number else f"Circular T of MJD {days_mjd[0]} to {days_mjd[-1]}"
    return Issue(name, days_mjd)


def _row(text: str, days_mjd: list[int]) -> Row | None:
    """Returns the line's values and uncertainty, or None for a damaged line. After the values stand uA, uB and u."""
    words = list(takewhile(_VALUE.fullmatch, re.sub(r"(?<=\d)-(?=\d)", " -", text).split()))
    values, uncertainties = words[: len(days_mjd)], words[len(days_mjd) :]
    if set(values) == {"-"}:
        return Row(values_ns={}, u_ns=None, is_marked_nc=False)
    if "NC" in values or len(uncertainties) != 3:  # with a value lost, an uncertainty would move into its place
        return None
    values_ns = {mjd: float(word) for mjd, word in zip(days_mjd, values, strict=True) if word != "-"}
    if "NC" in uncertainties or "-" in uncertainties:
        return Row(values_ns, u_ns=None, is_marked_nc="NC" in uncertainties)
    return Row(values_ns, u_ns=float(uncertainties[2]), is_marked_nc=False)
