"""Where a trip and its visits stand, in the words that the pages use."""

from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Count, Q
from django.utils import timezone

from campaigns.models import Campaign, DataFile, Job, Result, Summary, Upload, Visit
from campaigns.models.computations import Computation
from processing.calibration.difference.finding import Finding, Readiness
from processing.calibration.results import Difference, Notice
from processing.physics.timescales import mjd_of
from processing.wording import counted, listed


@dataclass(frozen=True)
class Activity:
    """What the workers are doing for a trip."""

    job: Job | None  # the one to watch
    stopped: Job | None  # a failed or cancelled one whose work is still undone
    stale: bool
    waiting: list[Job]  # the jobs that wait for products
    token: str  # changes whenever a page of this trip would

    @property
    def bar_token(self) -> str:
        """Returns a text that changes whenever the progress bar would."""
        return f"{self.job.pk}-{self.job.state}-{self.job.progress:.2f}" if self.job else ""


@dataclass(frozen=True)
class VisitStatus:
    """Where a visit stands and what to do next, with its part of the trip's result."""

    visit: Visit
    tone: str  # quiet, busy, warn, bad or good
    label: str
    advice: str
    differences: list[Difference]
    notices: list[Notice]
    findings: list[Finding]

    @property
    def is_ready(self) -> bool:
        """Returns whether the travelling receiver can be shipped on."""
        return self.tone == "good"


class _Standing(NamedTuple):
    tone: str
    label: str
    advice: str


@dataclass(frozen=True)
class _Inputs:
    """What a visit has been given so far."""

    has_unread_uploads: bool
    has_unsorted_files: bool
    has_fixed_receiver: bool
    has_data: bool  # files or typed differences
    lacking: list[str]  # the codes of the receivers whose files are still needed
    job_states: set[str]  # the states of its unfinished computations


@dataclass(frozen=True)
class _Evaluation:
    """The part of a trip's result that is about one visit."""

    differences: list[Difference]
    notices: list[Notice]
    findings: list[Finding]
    readiness: Readiness | None


def activity_of(campaign: Campaign) -> Activity:
    """Returns what the workers are doing for a trip, and whether its result is out of date."""
    unfinished = list(campaign.jobs.unfinished())
    active = [job for job in unfinished if not job.is_waiting]
    waiting = [job for job in unfinished if job.is_waiting]
    running = [job for job in active if job.state == Job.State.RUNNING]
    watched = next(iter(running or active), None)
    stale = not (campaign.result and campaign.result.is_current_for(campaign))
    stopped = None if watched else _job_with_work_undone(campaign, stale)

    counts = f"{len(active)}.{len(waiting)}.{stopped.pk if stopped else 0}"
    token = f"{campaign.state}.{campaign.inputs_version}.{campaign.result_id}.{counts}"
    if stopped and stopped.state == Job.State.DONE:
        stopped = None
    return Activity(job=watched, stopped=stopped, stale=stale, waiting=waiting, token=token)


def _job_with_work_undone(campaign: Campaign, stale: bool) -> Job | None:
    """Returns the last job that should have read an upload, brought the result up to date or made a solution."""
    unread = Upload.objects.filter(visit__campaign=campaign, inspected=False).select_related("job").last()
    job = None
    if unread:
        job = unread.job
    elif stale:
        job = campaign.jobs.filter(kind=Job.Kind.CALIBRATE).last()
    unsolved = campaign.jobs.filter(state__in=[Job.State.FAILED, Job.State.CANCELLED], computations__sha256="")
    return job or unsolved.last()


def visit_statuses(campaign: Campaign, activity: Activity) -> list[VisitStatus]:
    """Returns the status of each visit of a trip, in the order of the visits."""
    statuses = []
    for visit, inputs in _visits_with_inputs(campaign):
        evaluation = _evaluation_of(visit, campaign.result)
        standing = _standing_of_inputs(visit, inputs, activity) or _standing_of_evaluation(inputs, evaluation)
        status = VisitStatus(
            visit=visit,
            tone=standing.tone,
            label=standing.label,
            advice=standing.advice,
            differences=evaluation.differences,
            notices=[notice for notice in evaluation.notices if notice.level != "file"],
            findings=evaluation.findings,
        )
        statuses.append(status)
    return statuses


def _visits_with_inputs(campaign: Campaign) -> list[tuple[Visit, _Inputs]]:
    """Returns each visit with its inputs. The number of queries does not grow with the number of visits."""
    visits = campaign.visits.select_related("laboratory").prefetch_related("fixed__receiver")
    visits = visits.annotate(unread=Count("uploads", filter=Q(uploads__inspected=False)))
    usable = DataFile.objects.of_receivers().filter(upload__visit__campaign=campaign)
    file_owners = set(usable.order_by().values_list("upload__visit", "receiver").distinct())
    summarised_pks = set(Summary.objects.filter(fixed__visit__campaign=campaign).values_list("fixed", flat=True))
    unsolved = Computation.objects.filter(visit__campaign=campaign, job__in=Job.objects.unfinished())
    job_states = set(unsolved.values_list("visit", "job__state"))

    pairs: list[tuple[Visit, _Inputs]] = []
    for visit in visits:
        with_files = {receiver_pk for visit_pk, receiver_pk in file_owners if visit_pk == visit.pk}
        all_fixed = list(visit.fixed.all())
        need_files = [fixed.receiver for fixed in all_fixed if fixed.pk not in summarised_pks]
        if need_files:
            need_files.insert(0, campaign.travelling)
        inputs = _Inputs(
            has_unread_uploads=visit.unread > 0,
            has_unsorted_files=None in with_files,
            has_fixed_receiver=bool(all_fixed),
            has_data=bool(with_files) or any(fixed.pk in summarised_pks for fixed in all_fixed),
            lacking=[receiver.code for receiver in need_files if receiver.pk not in with_files],
            job_states={state for visit_pk, state in job_states if visit_pk == visit.pk},
        )
        pairs.append((visit, inputs))
    return pairs


def _evaluation_of(visit: Visit, result: Result | None) -> _Evaluation:
    number = result.number_of(visit.pk) if result else None
    if result is None or number is None:
        return _Evaluation(differences=[], notices=[], findings=[], readiness=None)
    outcome = result.outcome
    return _Evaluation(
        differences=[difference for difference in outcome.differences if difference.visit == number],
        notices=[notice for notice in outcome.notices if notice.visit == number],
        findings=[finding for finding in outcome.findings if finding.visit == number],
        readiness=next((readiness for readiness in outcome.readiness if readiness.visit == number), None),
    )


def _standing_of_inputs(visit: Visit, inputs: _Inputs, activity: Activity) -> _Standing | None:
    """Returns what keeps a visit from being judged by its result, or None if nothing does."""
    is_behind = inputs.has_unread_uploads or (inputs.has_data and activity.stale)
    is_solving = Job.State.QUEUED in inputs.job_states or Job.State.RUNNING in inputs.job_states
    if activity.job and (is_behind or is_solving):
        return _Standing("busy", "Computing", "The page updates by itself.")
    if is_behind:
        return _Standing("bad", "Not computed", "A job failed or was cancelled.")
    if inputs.has_unsorted_files:
        return _Standing("warn", "Files to sort", "Say which receiver each file is from.")
    if not inputs.has_fixed_receiver:
        return _Standing("warn", "No fixed receiver", "Register one at the laboratory, then add it to the visit.")
    if not inputs.has_data and visit.start_mjd > mjd_of(timezone.now()):
        return _Standing("quiet", "Planned", "Upload the files once the receiver is running.")
    return None


def _standing_of_evaluation(inputs: _Inputs, evaluation: _Evaluation) -> _Standing:
    problem_count = sum(notice.level == "problem" for notice in evaluation.notices)
    if problem_count:
        return _Standing("bad", "Needs attention", f"{counted(problem_count, 'problem')} to mend on the visit's page.")
    if Job.State.WAITING in inputs.job_states and not evaluation.differences:
        return _Standing("warn", "Waiting for products", "PPP starts by itself when they arrive.")
    if inputs.lacking:
        return _Standing("warn", "Waiting for files", f"None yet of {listed(inputs.lacking)}.")
    if evaluation.readiness and not evaluation.readiness.ready:
        open_count = sum(not finding.accepted for finding in evaluation.findings)
        advice = f"{counted(open_count, 'open finding')}." if open_count else evaluation.readiness.reasons[0]
        return _Standing("warn", "Not ready to ship", advice)
    differences = counted(len(evaluation.differences), "common-clock difference")
    return _Standing("good", "Ready to ship", f"{differences}, and no open finding.")
