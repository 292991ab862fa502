"""A trip's budget lines as the pages list them, with the reviewers' comments."""

from collections.abc import Iterable
from dataclasses import dataclass

from campaigns.models import LineComment
from processing.calibration.uncertainty.budget_lines import CampaignLine, edited_lines
from processing.formats.campaign.budget import BudgetEdit, BudgetTemplate

STATISTICAL = "statistical"  # what comments on the SDs and the closure are filed under


@dataclass(frozen=True)
class BudgetRow:
    line: CampaignLine
    original: CampaignLine | None  # None for a line that the trip added
    comments: list[LineComment]


def budget_rows(
    template: BudgetTemplate,
    edits: Iterable[BudgetEdit] = (),
    one_counter: bool = False,
    comments: Iterable[LineComment] = (),
) -> list[BudgetRow]:
    def as_applied(line: CampaignLine) -> CampaignLine:
        return line.model_copy(update={"correlation": 1.0}) if line.of_counter and one_counter else line

    originals = {line.key: as_applied(line) for line in edited_lines(template, ())}
    comments = list(comments)
    return [
        BudgetRow(as_applied(line), originals.get(line.key), [one for one in comments if one.key == line.key])
        for line in edited_lines(template, list(edits))
    ]
