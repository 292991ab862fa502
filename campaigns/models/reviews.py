"""Revisions of a trip's result, their review and their reports."""

from dataclasses import replace
from functools import cached_property

from django.db import models
from django.urls import reverse

from campaigns.models.frozen import Freezable
from campaigns.models.jobs import Job
from campaigns.models.people import User
from campaigns.models.results import TRIP_RESULT, Result
from campaigns.models.trips import Campaign
from processing.calibration import recomputed
from processing.calibration.difference.finding import Finding
from processing.calibration.results import TripResult
from processing.version import __version__


class Revision(Freezable):
    """One submission. Once decided it never changes, so being superseded is told by its successor."""

    class State(models.TextChoices):
        SUBMITTED = "submitted", "In review"
        RETURNED = "returned", "Sent back"
        WITHDRAWN = "withdrawn", "Withdrawn"
        APPROVED = "approved", "Approved"

    FROZEN = ~models.Q(state="submitted")

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    result = models.ForeignKey(Result, models.PROTECT, related_name="revisions")
    state = models.CharField(max_length=20, choices=State, default=State.SUBMITTED, db_index=True)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="successor")
    submitted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    submitted_at = models.DateTimeField(auto_now_add=True)
    note = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    verdict = models.TextField(blank=True)
    signoff = models.JSONField(default=dict)  # names and dates as the report prints them

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["campaign", "number"], name="revision_number")]

    def __str__(self) -> str:
        return f"revision {self.number} of {self.campaign}"

    def get_absolute_url(self) -> str:
        return reverse("revision", args=[self.pk])

    @property
    def is_open(self) -> bool:
        """Tells whether it still waits for a decision."""
        return self.state == Revision.State.SUBMITTED

    @property
    def is_approved(self) -> bool:
        """Tells whether it was approved, even if a later revision has superseded it."""
        return self.state == Revision.State.APPROVED

    @property
    def tone(self) -> str:
        """Returns the style in which pages show its state."""
        if self.is_open:
            return "busy"
        if self.is_approved and not hasattr(self, "successor"):
            return "good"
        return "quiet"

    def recomputation(self) -> "Recomputation | None":
        """Returns what this version makes of it, if an earlier version computed it."""
        return self.recomputations.filter(software_version=__version__).select_related("job").first()

    def outcome_to_apply(self) -> TripResult:
        """Returns its own numbers, with all that this version knows of where they hold."""
        outcome = self.result.outcome
        recomputation = self.recomputation()
        if recomputation and recomputation.document is not None:
            outcome = recomputed.with_later_knowledge(outcome, recomputation.outcome)
        earlier = self.campaign.revisions.filter(state=Revision.State.APPROVED, number__lt=self.number)
        superseded = [new for revision in earlier.select_related("result") for new in revision.result.outcome.delays]
        return replace(outcome, superseded_delays=tuple(superseded))


class Recomputation(models.Model):
    """What a later version computes from an approved revision's inputs. It replaces nothing."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="recomputations")
    software_version = models.CharField(max_length=40)
    job = models.ForeignKey(Job, models.PROTECT, related_name="+")
    document = models.JSONField(null=True)  # as `linkcal calibrate --json` prints it
    refusal = models.TextField(blank=True)  # why that version gives no result

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "software_version"], name="recomputed_once")]

    def __str__(self) -> str:
        return f"{self.revision} by Linkcal {self.software_version}"

    @property
    def is_done(self) -> bool:
        """Tells whether the job has given a result or a refusal."""
        return self.document is not None or bool(self.refusal)

    @cached_property
    def outcome(self) -> TripResult:
        """Returns the new result. Without one, it is the revision's own without its links and delays."""
        if self.document is None:
            return replace(self.revision.result.outcome, links=(), delays=(), home_delays=())
        return TRIP_RESULT.validate_python(self.document)

    @cached_property
    def other_numbers(self) -> list[recomputed.OtherNumber]:
        """Returns the numbers that differ from the approved ones."""
        return recomputed.other_numbers(self.revision.result.outcome, self.outcome) if self.is_done else []

    @cached_property
    def further_findings(self) -> list[Finding]:
        """Returns the open findings that the approved result did not have."""
        return recomputed.further_findings(self.revision.result.outcome, self.outcome)

    def warnings_for(self, receiver: str) -> list[str]:
        """Returns both values of each header line of this receiver that this version would write otherwise."""
        warnings = []
        for number in self.other_numbers:
            if f"header lines of {receiver}," in number.name and number.then_ns is not None:
                now = "no value" if number.now_ns is None else f"{number.now_ns:.1f} ns"
                warnings.append(
                    f"{number.name} was approved as {number.then_ns:.1f} ns, but Linkcal {self.software_version} gives "
                    f"{now}. Ask the coordinator for a correction."
                )
        return warnings

    @property
    def differs(self) -> bool:
        """Tells whether this version gives other numbers or further findings."""
        return bool(self.other_numbers or self.further_findings)


class LineComment(Freezable):
    """Holds a comment on one line of a revision's budget."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="comments")
    key = models.SlugField()  # of the budget line
    text = models.TextField()
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"the budget line {self.key} of revision {self.revision.number}"


class ReportFile(Freezable):
    """A PDF is made once and stored, so every download has the same bytes."""

    FROZEN = models.Q(is_final=True) & ~models.Q(sha256="")

    result = models.ForeignKey(Result, models.CASCADE, null=True, related_name="reports")
    link_calibration = models.ForeignKey(
        "LinkCalibration", models.CASCADE, null=True, related_name="reports", db_column="transfer_id"
    )  # a report has this or a result
    revision = models.ForeignKey(Revision, models.PROTECT, null=True, related_name="reports")
    is_final = models.BooleanField()
    job = models.ForeignKey(Job, models.PROTECT, related_name="reports")
    sha256 = models.CharField(max_length=64, blank=True)  # empty until the job has ended

    def __str__(self) -> str:
        kind = "final" if self.is_final else "draft"
        return f"{kind} report of {self.revision or self.result or self.link_calibration}"
