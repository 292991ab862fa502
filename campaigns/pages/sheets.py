"""An information sheet beside what the register and the files' headers say."""

import math
import re
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from campaigns.models import DataFile, Receiver, Sheet, Visit
from campaigns.workflow.campaign_file import values_of
from processing.formats.campaign.setup import SHEET_TITLES

_TOLERANCE = 0.051  # headers round delays to 0.1 ns, and coordinates often to 1 cm


@dataclass(frozen=True)
class SheetRow:
    key: str
    title: str
    sheet: Any
    register: Any
    headers: list[Any]

    @property
    def known(self) -> list[Any]:
        return [value for value in (self.sheet, self.register, *self.headers) if value not in (None, "")]

    @property
    def disagrees(self) -> bool:
        return not all(_agree(one, other) for one, other in combinations(self.known, 2))


def sheet_rows(visit: Visit, receiver: Receiver, sheet: Sheet | None) -> list[SheetRow]:
    """Of a travelling receiver, the register's REF and coordinates are those at home, and so left out."""
    register = values_of(receiver, "model", "serial_number", "antenna", "cable", "phase_centre_m", "frame")
    if delays := receiver.delays.filter(from_mjd__lt=visit.end_mjd, is_superseded=False).last():
        register |= values_of(delays, "cab_ns", "ref_ns")
    if receiver.pk == visit.campaign.travelling_id:
        register |= {"ref_ns": None, "phase_centre_m": None, "frame": ""}
    files = DataFile.objects.of_receivers().filter(upload__visit=visit, receiver=receiver).order_by("-last_mjd")
    stated = [one or {} for one in files.values_list("verdict__stated", flat=True)]
    rows = []
    for key, title in SHEET_TITLES.items():
        headers = {repr(one[key]): one[key] for one in stated if one.get(key) not in (None, "")}
        rows.append(SheetRow(key, title, getattr(sheet, key, None), register.get(key), list(headers.values())[:3]))
    return rows


def _agree(one: Any, other: Any) -> bool:
    """Two texts do where one holds the other's words, since a header says more or less than a person."""
    if isinstance(one, str):
        plain, other_plain = (re.sub(r"\W|_", "", text.lower()) for text in (one, other))
        words, other_words = (re.findall(r"[^\W_]+", text.lower()) for text in (one, other))
        return all(word in other_plain for word in words) or all(word in plain for word in other_words)
    return (math.dist(one, other) if isinstance(one, list) else abs(one - other)) <= _TOLERANCE
