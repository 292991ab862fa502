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
    """One step of a visit's checklist, with the address at which it is done."""

    done: bool
    text: str
    url: str
    hint: str = ""


def checklist(visit: Visit, groups: Sequence[ReceiverFiles], status: VisitStatus) -> list[Task]:
    """Returns a visit's tasks. `groups` holds the files of each receiver, the travelling one included."""
    return [
        _receivers_task(visit, groups),
        Task(
            done=visit.ref_delay_ns is not None,
            text="Measure δt₀ before",
            url=reverse("counter_run", args=[visit.pk, "before"]),
            hint="Connect the travelling receiver to your receivers' clock first.",
        ),
        *_upload_tasks(visit, groups, status),
        *_sheet_tasks(visit, groups),
        Task(
            done=status.is_ready,
            text="Settle the findings",
            url="#findings",
            hint="Mend each, or have the coordinator accept it.",
        ),
        Task(
            done=any(run.when == "after" for run in visit.counter_runs.all()),
            text="Measure δt₀ after",
            url=reverse("counter_run", args=[visit.pk, "after"]),
            hint="Before anything is unplugged.",
        ),
    ]


def _receivers_task(visit: Visit, groups: Sequence[ReceiverFiles]) -> Task:
    if visit.laboratory.receivers.exclude(pk=visit.campaign.travelling_id).exists():
        url = reverse("edit_visit", args=[visit.pk])
    else:
        url = reverse("add_receiver", args=[visit.laboratory_id])
    hint = "Register them, then tick them for this visit."
    return Task(done=len(groups) > 1, text="Name the fixed receivers", url=url, hint=hint)


def _upload_tasks(visit: Visit, groups: Sequence[ReceiverFiles], status: VisitStatus) -> list[Task]:
    needed_days = math.ceil(visit.campaign.min_days)
    # A typed difference replaces a fixed receiver's files. If all are typed, the travelling one needs none either.
    need_no_files = {difference.receiver for difference in status.differences if not difference.ccd}
    if len(need_no_files) == len(groups) - 1:
        need_no_files.add(visit.campaign.travelling.code)
    return [
        Task(
            done=group.receiver.code in need_no_files or group.days_covered >= max(needed_days, 1),
            text=f"Upload the files of {group.receiver.code}",
            url="#receivers",
            hint=f"{group.days_covered} of at least {counted(needed_days, 'day')}.",
        )
        for group in groups
    ]


def _sheet_tasks(visit: Visit, groups: Sequence[ReceiverFiles]) -> list[Task]:
    with_sheet = {sheet.receiver_id for sheet in visit.sheets.all()}
    return [
        Task(
            done=group.receiver.pk in with_sheet,
            text=f"Fill in the sheet of {group.receiver.code}",
            url=reverse("sheet", args=[visit.pk, group.receiver.pk]),
        )
        for group in groups
    ]
