"""Work on files that a job does once and the site keeps: for a trip, or because someone asked for it."""

from django.db import models
from django.urls import reverse

from campaigns.models.jobs import Job
from campaigns.models.people import Laboratory, User
from campaigns.models.receivers import Receiver
from campaigns.models.visits import Visit


class Computation(models.Model):
    """A computation holds the files, settings and stored outcome of one piece of work, such as a PPP solution."""

    class Kind(models.TextChoices):
        PPP = "ppp", "PPP solution"
        SERIES = "series", "Series"
        CGGTTS = "cggtts", "CGGTTS files"
        RAW = "raw", "Raw differences"
        RELATIVITY = "relativity", "Orbiting clock"

    kind = models.CharField(max_length=20, choices=Kind)
    title = models.CharField(max_length=300)
    laboratory = models.ForeignKey(Laboratory, models.PROTECT, null=True, related_name="+")  # none: its author's alone
    receiver = models.ForeignKey(Receiver, models.PROTECT, null=True, related_name="+")
    visit = models.ForeignKey(Visit, models.CASCADE, null=True, related_name="computations")
    key = models.CharField(max_length=64, blank=True, db_index=True)  # of a trip's: a hash of files and settings
    files = models.JSONField()  # this and `products`: name and SHA-256 of each
    settings = models.JSONField(default=dict)
    days = models.JSONField(default=list)  # the MJDs that need products
    products = models.JSONField(default=list)  # what the library offered when the job last ran
    missing_days = models.JSONField(default=list)
    rapid_days = models.JSONField(default=list)
    job = models.ForeignKey(Job, models.PROTECT, related_name="computations")
    sha256 = models.CharField(max_length=64, blank=True)  # of the packed outcome; empty until there is one
    software_version = models.CharField(max_length=40, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.title}"

    def get_absolute_url(self) -> str:
        return reverse(self.kind, args=[self.pk])

    @property
    def needs_products(self) -> bool:
        """Returns whether this kind of computation needs orbits from the library."""
        return self.kind in (self.Kind.PPP, self.Kind.CGGTTS, self.Kind.RAW)
