"""A trip's budget lines as the pages list them, with the reviewers' comments."""

from collections.abc import Iterable
from dataclasses import dataclass

from campaigns.models import LineComment
from processing.calibration.uncertainty.budget_lines import CampaignLine, edited_lines
from processing.formats.campaign.budget import BudgetEdit, BudgetTemplate

STATISTICAL = "statistical"  # what comments on the SDs and the closure are filed under


@dataclass(frozen=True)
class BudgetRow:
    """A budget line as it applies to a trip, with the template's line and the comments on it."""

    line: CampaignLine
    original: CampaignLine | None  # None for a line that the trip added
    comments: list[LineComment]


def budget_rows(
    template: BudgetTemplate,
    edits: Iterable[BudgetEdit] = (),
    one_counter: bool = False,
    comments: Iterable[LineComment] = (),
) -> list[BudgetRow]:
    """Returns the template's lines after the trip's edits.

    If one counter travels with the receiver, the lines of the counter are fully correlated.
    """

    def as_applied(line: CampaignLine) -> CampaignLine:
        return line.model_copy(update={"correlation": 1.0}) if line.of_counter and one_counter else line

    originals = {line.key: as_applied(line) for line in edited_lines(template, ())}
    comments = list(comments)
    rows = []
    for line in edited_lines(template, list(edits)):
        on_line = [comment for comment in comments if comment.key == line.key]
        rows.append(BudgetRow(line=as_applied(line), original=originals.get(line.key), comments=on_line))
    return rows
