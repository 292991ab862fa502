"""A visit's files as its page shows them: a verdict for each, and the days covered per receiver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from campaigns.models import DataFile, Receiver, Visit
from processing.formats import detect
from processing.wording import day_ranges, mjd_text

_MOST_DAYS_SHOWN = 120


@dataclass(frozen=True)
class FileRow:
    file: DataFile
    tone: str
    label: str
    remarks: list[str]
    days: str
    suggestion: Receiver | None = None

    @property
    def counts(self) -> bool:
        return self.label == "Read"


@dataclass(frozen=True)
class Day:
    mjd: int
    hours: int
    expected_hours: int

    @property
    def fill(self) -> str:
        return "none" if not self.hours else "full" if self.hours >= self.expected_hours else "part"


@dataclass(frozen=True)
class ReceiverFiles:
    receiver: Receiver
    rows: list[FileRow]
    days: list[Day]

    @property
    def days_covered(self) -> int:
        return sum(day.hours > 0 for day in self.days)

    @property
    def signals(self) -> list[str]:
        files = [row.file for row in self.rows if row.counts]
        return sorted(
            {name for f in files for name in (f.verdict["signals"] if f.format == detect.CGGTTS else [f.format])}
        )

    @property
    def flagged(self) -> int:
        return sum(row.tone in ("warn", "bad") for row in self.rows)


def sorted_files(visit: Visit, receivers: Sequence[Receiver]) -> tuple[list[ReceiverFiles], list[FileRow]]:
    """Per receiver, and those that belong to none yet. What needs attention comes first."""
    files = list(DataFile.objects.filter(upload__visit=visit))
    rows = [_row(file, visit, files, receivers) for file in files]
    rows.sort(
        key=lambda row: (["bad", "warn", "good", "quiet"].index(row.tone), row.file.first_mjd or 0, row.file.name)
    )
    groups = []
    for receiver in receivers:
        own = [row for row in rows if row.file.receiver_id == receiver.pk]
        groups.append(ReceiverFiles(receiver, own, _days(visit, [row.file for row in own if row.counts])))
    return groups, [row for row in rows if row.file.receiver_id not in {receiver.pk for receiver in receivers}]


def _row(file: DataFile, visit: Visit, files: list[DataFile], receivers: Sequence[Receiver]) -> FileRow:
    days = [int(mjd) for mjd in file.verdict["hours_by_mjd"]]
    days_text, remarks = day_ranges(days) if days else "", list(file.verdict["warnings"])
    if file.withdrawn_at:
        return FileRow(file, "quiet", "Withdrawn", [], days_text)
    if file.error:
        return FileRow(file, "bad", "Not usable", [file.error], days_text)
    if file.is_repeat:
        return FileRow(file, "quiet", "Repeat", ["The same file is here already."], days_text)
    if file.is_product:
        return FileRow(file, "warn" if remarks else "good", "Product", remarks, days_text)
    suggestion = None if file.receiver_id else _suggest(file, files, receivers)
    if not any(_hours_within(visit, mjd) & set(file.verdict["hours_by_mjd"][str(mjd)]) for mjd in days):
        span = f"MJD {mjd_text(visit.start_mjd)} to {mjd_text(visit.end_mjd)}"
        remark = f"It holds {days_text}, but this visit runs from {span}, so it is not used."
        return FileRow(file, "bad", "Wrong days", [remark], days_text, suggestion)
    return FileRow(file, "warn" if remarks else "good", "Read", remarks, days_text, suggestion)


def _suggest(file: DataFile, files: list[DataFile], receivers: Sequence[Receiver]) -> Receiver | None:
    """By the name, else by a header that only one receiver's files have. Two receivers may share a header."""
    for name in reversed(file.name.lower().split("/")):
        if len(named := [receiver for receiver in receivers if receiver.code.lower() in name]) == 1:
            return named[0]
    owners = {other.receiver_id for other in files if other.verdict["receiver"] == file.verdict["receiver"]}
    alike = [receiver for receiver in receivers if receiver.pk in owners]
    return alike[0] if len(alike) == 1 else None


def _hours_within(visit: Visit, mjd: int) -> set[int]:
    first, last = round((visit.start_mjd - mjd) * 24, 4), round((visit.end_mjd - mjd) * 24, 4)
    return set(range(max(math.floor(first), 0), min(math.ceil(last), 24)))


def _days(visit: Visit, files: list[DataFile]) -> list[Day]:
    days = []
    for mjd in range(math.floor(visit.start_mjd), math.ceil(visit.end_mjd))[:_MOST_DAYS_SHOWN]:
        expected = _hours_within(visit, mjd)
        hours = {hour for file in files for hour in file.verdict["hours_by_mjd"].get(str(mjd), [])}
        days.append(Day(mjd, len(hours & expected), len(expected)))
    return days
