"""The job row: the only record of what must run, is running and has ended."""

from datetime import timedelta

from django.db import models
from django.db.models.functions import Now

from campaigns.models.people import Laboratory, User
from campaigns.models.trips import Campaign


class JobQuerySet(models.QuerySet["Job"]):
    """This query set selects jobs by their state."""

    def active(self) -> "JobQuerySet":
        """Returns the jobs that are queued or running."""
        return self.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING])

    def unfinished(self) -> "JobQuerySet":
        """Returns the jobs that are queued, running or waiting for products."""
        return self.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING, Job.State.WAITING])


class Job(models.Model):
    """A job is one piece of work for a worker, with its state, progress and log."""

    class Kind(models.TextChoices):
        INSPECT = "inspect", "Reading the uploaded files"
        CALIBRATE = "calibrate", "Computing the results"
        REPORT = "report", "Making the PDF"
        MAIL = "mail", "Sending e-mail"
        SOLVE = "solve", "Solving"
        LINK = "link", "Computing the link"
        FETCH = "fetch", "Fetching products"
        RECOMPUTE = "recompute", "Computing an approved revision again"
        DEMO = "demo", "Simulating the demo's data"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        WAITING = "waiting"  # for products
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    kind = models.CharField(max_length=20, choices=Kind)
    arguments = models.JSONField(default=dict)
    campaign = models.ForeignKey(Campaign, models.CASCADE, null=True, related_name="jobs")
    laboratory = models.ForeignKey(Laboratory, models.SET_NULL, null=True, related_name="+")  # whose members see it
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=20, choices=State, default=State.QUEUED, db_index=True)
    is_long = models.BooleanField(default=False)  # has workers of its own, so that it holds up no quick one
    attempts = models.PositiveIntegerField(default=0)  # also tells the present claim from an earlier one
    lease_expires_at = models.DateTimeField(null=True)
    published_at = models.DateTimeField(null=True)
    progress = models.FloatField(default=0)
    step = models.TextField(blank=True)
    failure = models.TextField(blank=True)  # for the user
    log = models.TextField(blank=True)  # for the administrator
    created_at = models.DateTimeField(auto_now_add=True)
    ended_at = models.DateTimeField(null=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"job {self.pk} ({self.kind})"

    @property
    def is_active(self) -> bool:
        """Returns whether the job is queued or running."""
        return self.state in (Job.State.QUEUED, Job.State.RUNNING)

    @property
    def is_waiting(self) -> bool:
        """Returns whether the job waits for products."""
        return self.state == Job.State.WAITING

    @property
    def has_stopped(self) -> bool:
        """Returns whether the job has failed or was cancelled."""
        return self.state in (Job.State.FAILED, Job.State.CANCELLED)


class WorkerQuerySet(models.QuerySet["Worker"]):
    """This query set selects workers by their signs of life."""

    def alive(self) -> "WorkerQuerySet":
        """Returns the workers that have given a sign of life in the last 30 s."""
        return self.filter(seen_at__gt=Now() - timedelta(seconds=30))


class Worker(models.Model):
    """Each `serve` or `worker` process that runs jobs renews its row here, as a sign of life."""

    host = models.CharField(max_length=255)
    pid = models.PositiveIntegerField()
    processes = models.PositiveIntegerField()
    software_version = models.CharField(max_length=40)
    started_at = models.DateTimeField(auto_now_add=True)
    seen_at = models.DateTimeField()

    objects = WorkerQuerySet.as_manager()

    class Meta:
        ordering = ["host", "pk"]

    def __str__(self) -> str:
        return f"{self.host}, process {self.pid}"
