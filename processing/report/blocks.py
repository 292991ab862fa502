"""What a report is made of. Every text is plain, and stays text in whatever sets it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from processing.calibration.results import Difference
from processing.wording import rounded


@dataclass(frozen=True)
class Text:
    kind: str  # section, annex, subsection, paragraph, note, equation, warning or code
    text: str


@dataclass(frozen=True)
class ReportTable:
    titles: Sequence[str]  # empty for a table of labelled facts
    rows: Sequence[Sequence[str]]
    columns: str  # a letter each: t for short text, w for text that may wrap, n for a number, h for a hash
    caption: str = ""
    kind: str = "table"


@dataclass(frozen=True)
class Plots:
    """A difference's series and TDEV."""

    name: str  # safe as a file name
    caption: str
    difference: Difference = field(repr=False)
    kind: str = "plots"


@dataclass(frozen=True)
class Picture:
    name: str  # safe as a file name
    caption: str
    path: str  # as the campaign file has it
    kind: str = "picture"


Block = Text | ReportTable | Plots | Picture


@dataclass(frozen=True)
class Signoff:
    """Where a report stands in its review. Without an approver it is a draft."""

    revision: int | None = None
    submitted: str = ""  # by whom and when
    approved: str = ""
    supersedes: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    status: str
    draft: bool
    simulated: bool
    blocks: Sequence[Block]


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], columns: str, caption: str = "") -> list[Block]:
    """Nothing where there are no rows."""
    texts = [[str(cell) for cell in row] for row in rows]
    return [ReportTable(titles, texts, columns, caption)] if texts else []


def ns(value: float | None, uncertainty: float | None = None) -> str:
    """To the last place of the uncertainty; with none given, the value is one itself."""
    return "–" if value is None else rounded(value, uncertainty or abs(value)).replace("-", "−")


def typed(value: float | None) -> str:
    """As it was entered."""
    return "–" if value is None else f"{value:.12g}".replace("-", "−")
