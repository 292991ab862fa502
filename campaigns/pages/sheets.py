"""An information sheet beside what the register and the files' headers say."""

import math
import re
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from campaigns.models import DataFile, Receiver, Sheet, Visit
from campaigns.workflow.campaign_file import values_of
from processing.formats.campaign.setup import SHEET_TITLES

_MOST_HEADER_VALUES = 3
_TOLERANCE = 0.051  # headers round delays to 0.1 ns, and coordinates often to 1 cm


@dataclass(frozen=True)
class SheetRow:
    """One entry of an information sheet, as the sheet, the register and the files' headers give it."""

    key: str
    title: str
    sheet: Any
    register: Any
    headers: list[Any]

    @property
    def known(self) -> list[Any]:
        """Returns the values that are given: first the sheet's, then the register's, then the headers'."""
        return [value for value in (self.sheet, self.register, *self.headers) if value not in (None, "")]

    @property
    def disagrees(self) -> bool:
        """Returns whether any two of the given values differ."""
        return not all(_agree(first, second) for first, second in combinations(self.known, 2))


def sheet_rows(visit: Visit, receiver: Receiver, sheet: Sheet | None) -> list[SheetRow]:
    """Returns a row for each entry of a receiver's sheet.

    For the travelling receiver the register holds the REF delay and the coordinates at home, so they are left out.
    """
    register = values_of(receiver, "model", "serial_number", "antenna", "cable", "phase_centre_m", "frame")
    delays = receiver.delays.filter(from_mjd__lt=visit.end_mjd, is_superseded=False).last()
    if delays:
        register |= values_of(delays, "cab_ns", "ref_ns")
    if receiver.pk == visit.campaign.travelling_id:
        register |= {"ref_ns": None, "phase_centre_m": None, "frame": ""}
    files = DataFile.objects.of_receivers().filter(upload__visit=visit, receiver=receiver).order_by("-last_mjd")
    headers = [header or {} for header in files.values_list("verdict__stated", flat=True)]
    return [
        SheetRow(
            key=key,
            title=title,
            sheet=getattr(sheet, key, None),
            register=register.get(key),
            headers=_distinct_values(headers, key)[:_MOST_HEADER_VALUES],
        )
        for key, title in SHEET_TITLES.items()
    ]


def _distinct_values(headers: list[dict[str, Any]], key: str) -> list[Any]:
    values = [header[key] for header in headers if header.get(key) not in (None, "")]
    by_text = {repr(value): value for value in values}  # coordinates are lists, which cannot be keys
    return list(by_text.values())


def _agree(first: Any, second: Any) -> bool:
    """Returns whether two texts, positions or delays say the same."""
    if isinstance(first, str):
        # A header may say more or less than a person does.
        return _holds_words_of(first, second) or _holds_words_of(second, first)
    distance = math.dist(first, second) if isinstance(first, list) else abs(first - second)
    return distance <= _TOLERANCE


def _holds_words_of(text: str, other: str) -> bool:
    letters_and_digits = re.sub(r"\W|_", "", text.lower())
    return all(word in letters_and_digits for word in re.findall(r"[^\W_]+", other.lower()))
