"""What a report is made of. Every text is plain, and stays text in whatever sets it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from processing.calibration.results import Difference
from processing.wording import rounded


@dataclass(frozen=True)
class Text:
    """A heading, a paragraph or another piece of text."""

    kind: str  # section, annex, subsection, paragraph, note, equation, warning or code
    text: str


@dataclass(frozen=True)
class ReportTable:
    """A table whose cells are text already."""

    titles: Sequence[str]  # empty for a table of labelled facts
    rows: Sequence[Sequence[str]]
    columns: str  # a letter each: t for short text, w for text that may wrap, n for a number, h for a hash
    caption: str = ""
    kind: str = "table"


@dataclass(frozen=True)
class Plots:
    """The plots of a difference's series and of its TDEV."""

    name: str  # safe as a file name
    caption: str
    difference: Difference = field(repr=False)
    kind: str = "plots"


@dataclass(frozen=True)
class Picture:
    """A picture that a laboratory has given, such as of its wiring."""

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
    """A whole report, ready to be shown as a page or set as a PDF."""

    title: str
    status: str
    draft: bool
    simulated: bool
    blocks: Sequence[Block]


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], columns: str, caption: str = "") -> list[Block]:
    """Returns a list with the one table, or an empty list if there are no rows."""
    texts = [[str(cell) for cell in row] for row in rows]
    return [ReportTable(titles, texts, columns, caption)] if texts else []


def ns(value: float | None, uncertainty: float | None = None) -> str:
    """Returns the value as text, to the last place of its uncertainty. With none given, the value is one itself."""
    if value is None:
        return "–"
    return rounded(value, uncertainty or abs(value)).replace("-", "−")


def typed(value: float | None) -> str:
    """Returns a number as text, with the digits that it was entered with."""
    return "–" if value is None else f"{value:.12g}".replace("-", "−")
