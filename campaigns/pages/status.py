"""Where a trip and its visits stand, in the words that the pages use."""

from dataclasses import dataclass

from django.db.models import Count, Q
from django.utils import timezone

from campaigns.models import Campaign, DataFile, Job, Summary, Upload, Visit
from campaigns.models.computations import Computation
from processing.calibration.difference.finding import Finding
from processing.calibration.results import Difference, Notice
from processing.physics.timescales import mjd_of
from processing.wording import counted, listed


@dataclass(frozen=True)
class Activity:
    """What the workers are doing for a trip."""

    job: Job | None  # the one to watch
    stopped: Job | None  # a failed or cancelled one whose work is still undone
    stale: bool
    waiting: list[Job]  # for products
    token: str  # changes whenever a page of this trip would

    @property
    def bar_token(self) -> str:
        return f"{self.job.pk}-{self.job.state}-{self.job.progress:.2f}" if self.job else ""


@dataclass(frozen=True)
class VisitStatus:
    visit: Visit
    tone: str  # quiet, busy, warn, bad or good
    label: str
    advice: str
    differences: list[Difference]
    notices: list[Notice]
    findings: list[Finding]

    @property
    def is_ready(self) -> bool:
        return self.tone == "good"


def activity_of(campaign: Campaign) -> Activity:
    unfinished = list(campaign.jobs.unfinished())
    active, waiting = ([job for job in unfinished if job.is_waiting == wanted] for wanted in (False, True))
    job = next((job for job in active if job.state == Job.State.RUNNING), active[0] if active else None)
    stale = not (campaign.result and campaign.result.is_current_for(campaign))
    stopped = None
    if not job:
        unread = Upload.objects.filter(visit__campaign=campaign, inspected=False).select_related("job").last()
        stopped = unread.job if unread else campaign.jobs.filter(kind=Job.Kind.CALIBRATE).last() if stale else None
        unsolved = campaign.jobs.filter(state__in=[Job.State.FAILED, Job.State.CANCELLED], computations__sha256="")
        stopped = stopped or unsolved.last()
    counts = f"{len(active)}.{len(waiting)}.{stopped.pk if stopped else 0}"
    token = f"{campaign.state}.{campaign.inputs_version}.{campaign.result_id}.{counts}"
    return Activity(job, stopped if stopped and stopped.state != Job.State.DONE else None, stale, waiting, token)


def visit_statuses(campaign: Campaign, activity: Activity) -> list[VisitStatus]:
    visits = campaign.visits.select_related("laboratory").prefetch_related("fixed__receiver")
    visits = visits.annotate(unread=Count("uploads", filter=Q(uploads__inspected=False)))
    usable = DataFile.objects.of_receivers().filter(upload__visit__campaign=campaign)
    with_files = set(usable.order_by().values_list("upload__visit", "receiver").distinct())
    summaries = set(Summary.objects.filter(fixed__visit__campaign=campaign).values_list("fixed", flat=True))
    unsolved = Computation.objects.filter(visit__campaign=campaign, job__in=Job.objects.unfinished())
    solving = set(unsolved.values_list("visit", "job__state"))
    statuses = []
    for visit in visits:
        result = campaign.result
        number = result.number_of(visit.pk) if result else None
        differences = [ccd for ccd in result.outcome.differences if ccd.visit == number] if result and number else []
        notices = [notice for notice in result.outcome.notices if notice.visit == number] if result and number else []
        fixed = list(visit.fixed.all())
        lacking = [
            f.receiver.code for f in fixed if (visit.pk, f.receiver_id) not in with_files and f.pk not in summaries
        ]
        if (visit.pk, campaign.travelling_id) not in with_files and any(f.pk not in summaries for f in fixed):
            lacking.insert(0, campaign.travelling.code)
        has_data = any(visit.pk == pk for pk, _ in with_files) or any(f.pk in summaries for f in fixed)
        findings = [finding for finding in result.outcome.findings if finding.visit == number] if result else []
        verdict = next((one for one in result.outcome.readiness if one.visit == number), None) if result else None
        problems = [notice for notice in notices if notice.level == "problem"]
        is_solving = bool(solving & {(visit.pk, Job.State.QUEUED), (visit.pk, Job.State.RUNNING)})
        if activity.job and (visit.unread or is_solving or (has_data and activity.stale)):
            state = "busy", "Computing", "The page updates by itself."
        elif visit.unread or (has_data and activity.stale):
            state = "bad", "Not computed", "A job failed or was cancelled."
        elif (visit.pk, None) in with_files:
            state = "warn", "Files to sort", "Say which receiver each file is from."
        elif not fixed:
            state = "warn", "No fixed receiver", "Register one at the laboratory, then add it to the visit."
        elif not has_data and visit.start_mjd > mjd_of(timezone.now()):
            state = "quiet", "Planned", "Upload the files once the receiver is running."
        elif problems:
            state = "bad", "Needs attention", f"{counted(len(problems), 'problem')} to mend on the visit's page."
        elif (visit.pk, Job.State.WAITING) in solving and not differences:
            state = "warn", "Waiting for products", "PPP starts by itself when they arrive."
        elif lacking:
            state = "warn", "Waiting for files", f"None yet of {listed(lacking)}."
        elif verdict and not verdict.ready:
            open_count = sum(not finding.accepted for finding in findings)
            state = (
                "warn",
                "Not ready to ship",
                f"{counted(open_count, 'open finding')}." if open_count else verdict.reasons[0],
            )
        else:
            state = (
                "good",
                "Ready to ship",
                f"{counted(len(differences), 'common-clock difference')}, and no open finding.",
            )
        statuses.append(VisitStatus(visit, *state, differences, [n for n in notices if n.level != "file"], findings))
    return statuses
