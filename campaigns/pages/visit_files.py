"""A visit's files as its page shows them: a verdict for each, and the days covered per receiver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from campaigns.models import DataFile, Receiver, Visit
from processing.formats import detect
from processing.wording import day_ranges, mjd_text

_MOST_DAYS_SHOWN = 120
_TONES_BY_URGENCY = ["bad", "warn", "good", "quiet"]


@dataclass(frozen=True)
class FileRow:
    """A file with the verdict on it. For an unsorted file, `suggestion` is the receiver that it seems to be from."""

    file: DataFile
    tone: str
    label: str
    remarks: list[str]
    days: str
    suggestion: Receiver | None = None

    @property
    def counts(self) -> bool:
        """Returns whether the file holds a receiver's data that this visit can use."""
        return self.label == "Read"


@dataclass(frozen=True)
class Day:
    """One day of a visit, with the number of its hours that have data and the number that lie within the visit."""

    mjd: int
    hours: int
    expected_hours: int

    @property
    def fill(self) -> str:
        """Returns how much of the day has data: "none", "part" or "full"."""
        if not self.hours:
            return "none"
        return "full" if self.hours >= self.expected_hours else "part"


@dataclass(frozen=True)
class ReceiverFiles:
    """One receiver's files at a visit, and the days that they cover."""

    receiver: Receiver
    rows: list[FileRow]
    days: list[Day]

    @property
    def days_covered(self) -> int:
        """Returns the number of days that have any data."""
        return sum(day.hours > 0 for day in self.days)

    @property
    def signals(self) -> list[str]:
        """Returns the signals of the usable CGGTTS files, and the formats of the other usable files."""
        names = set()
        for file in [row.file for row in self.rows if row.counts]:
            if file.format == detect.CGGTTS:
                names.update(file.verdict["signals"])
            else:
                names.add(file.format)
        return sorted(names)

    @property
    def flagged(self) -> int:
        """Returns the number of files that need attention."""
        return sum(row.tone in ("warn", "bad") for row in self.rows)


def sorted_files(visit: Visit, receivers: Sequence[Receiver]) -> tuple[list[ReceiverFiles], list[FileRow]]:
    """Returns the files of each receiver, and those that belong to none yet. What needs attention comes first."""
    files = list(DataFile.objects.filter(upload__visit=visit))
    rows = [_row(file, visit, files, receivers) for file in files]
    rows.sort(key=lambda row: (_TONES_BY_URGENCY.index(row.tone), row.file.first_mjd or 0, row.file.name))
    groups = []
    for receiver in receivers:
        receiver_rows = [row for row in rows if row.file.receiver_id == receiver.pk]
        days = _days(visit, [row.file for row in receiver_rows if row.counts])
        groups.append(ReceiverFiles(receiver, receiver_rows, days))
    receiver_pks = {receiver.pk for receiver in receivers}
    unsorted = [row for row in rows if row.file.receiver_id not in receiver_pks]
    return groups, unsorted


def _row(file: DataFile, visit: Visit, files: list[DataFile], receivers: Sequence[Receiver]) -> FileRow:
    hours_by_mjd = {int(mjd): set(hours) for mjd, hours in file.verdict["hours_by_mjd"].items()}
    days = day_ranges(hours_by_mjd) if hours_by_mjd else ""
    if file.withdrawn_at:
        return FileRow(file, tone="quiet", label="Withdrawn", remarks=[], days=days)
    if file.error:
        return FileRow(file, tone="bad", label="Not usable", remarks=[file.error], days=days)
    if file.is_repeat:
        return FileRow(file, tone="quiet", label="Repeat", remarks=["The same file is here already."], days=days)
    warnings = list(file.verdict["warnings"])
    tone = "warn" if warnings else "good"
    if file.is_product:
        return FileRow(file, tone=tone, label="Product", remarks=warnings, days=days)
    suggestion = None if file.receiver_id else _suggest(file, files, receivers)
    if not any(hours & _hours_within(visit, mjd) for mjd, hours in hours_by_mjd.items()):
        span = f"MJD {mjd_text(visit.start_mjd)} to {mjd_text(visit.end_mjd)}"
        remark = f"It holds {days}, but this visit runs from {span}, so it is not used."
        return FileRow(file, tone="bad", label="Wrong days", remarks=[remark], days=days, suggestion=suggestion)
    return FileRow(file, tone=tone, label="Read", remarks=warnings, days=days, suggestion=suggestion)


def _suggest(file: DataFile, files: list[DataFile], receivers: Sequence[Receiver]) -> Receiver | None:
    """Returns the receiver that a file seems to be from, or None.

    The file's path is tried first. Two receivers may share a header, so a header counts only if one receiver has it.
    """
    for name in reversed(file.name.lower().split("/")):
        named = [receiver for receiver in receivers if receiver.code.lower() in name]
        if len(named) == 1:
            return named[0]
    owners = {other.receiver_id for other in files if other.verdict["receiver"] == file.verdict["receiver"]}
    alike = [receiver for receiver in receivers if receiver.pk in owners]
    return alike[0] if len(alike) == 1 else None


def _hours_within(visit: Visit, mjd: int) -> set[int]:
    """Returns the hours of a day, from 0 to 23, that lie at least partly within the visit."""
    start_h = round((visit.start_mjd - mjd) * 24, 4)
    end_h = round((visit.end_mjd - mjd) * 24, 4)
    return set(range(max(math.floor(start_h), 0), min(math.ceil(end_h), 24)))


def _days(visit: Visit, files: list[DataFile]) -> list[Day]:
    days = []
    for mjd in range(math.floor(visit.start_mjd), math.ceil(visit.end_mjd))[:_MOST_DAYS_SHOWN]:
        expected = _hours_within(visit, mjd)
        hours = {hour for file in files for hour in file.verdict["hours_by_mjd"].get(str(mjd), [])}
        days.append(Day(mjd, len(hours & expected), len(expected)))
    return days
