"""What remains to do at a visit, in the order in which it is done."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from django.urls import reverse

from campaigns.models import Visit
from campaigns.pages.status import VisitStatus
from campaigns.pages.visit_files import ReceiverFiles
from processing.wording import counted


@dataclass(frozen=True)
class Task:
    done: bool
    text: str
    url: str
    hint: str = ""


def checklist(visit: Visit, groups: Sequence[ReceiverFiles], status: VisitStatus) -> list[Task]:
    runs = {run.when for run in visit.counter_runs.all()}
    sheets = {sheet.receiver_id for sheet in visit.sheets.all()}
    has_receivers = visit.laboratory.receivers.exclude(pk=visit.campaign.travelling_id).exists()
    receivers_url = (
        reverse("edit_visit", args=[visit.pk]) if has_receivers else reverse("add_receiver", args=[visit.laboratory_id])
    )
    needed = math.ceil(visit.campaign.min_days)
    summarised = {difference.receiver for difference in status.differences if not difference.ccd}
    if len(summarised) == len(groups) - 1:
        summarised.add(visit.campaign.travelling.code)
    return [
        Task(
            len(groups) > 1, "Name the fixed receivers", receivers_url, "Register them, then tick them for this visit."
        ),
        Task(
            visit.ref_delay_ns is not None,
            "Measure δt₀ before",
            reverse("counter_run", args=[visit.pk, "before"]),
            "Connect the travelling receiver to your receivers' clock first.",
        ),
        *(
            Task(
                group.receiver.code in summarised or group.days_covered >= max(needed, 1),
                f"Upload the files of {group.receiver.code}",
                "#receivers",
                f"{group.days_covered} of at least {counted(needed, 'day')}.",
            )
            for group in groups
        ),
        *(
            Task(
                group.receiver.pk in sheets,
                f"Fill in the sheet of {group.receiver.code}",
                reverse("sheet", args=[visit.pk, group.receiver.pk]),
            )
            for group in groups
        ),
        Task(status.is_ready, "Settle the findings", "#findings", "Mend each, or have the coordinator accept it."),
        Task(
            "after" in runs,
            "Measure δt₀ after",
            reverse("counter_run", args=[visit.pk, "after"]),
            "Before anything is unplugged.",
        ),
    ]
