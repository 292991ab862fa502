"""What laboratories upload. The bytes are stored by their SHA-256 and never change."""

from django.db import models

from campaigns.models.jobs import Job
from campaigns.models.people import Laboratory, User
from campaigns.models.receivers import Receiver
from campaigns.models.visits import Visit


class Upload(models.Model):
    """An upload is one file or archive, as it arrived."""

    class Purpose(models.TextChoices):
        VISIT = "visit"
        PRODUCTS = "products"  # for the laboratory's library; without a laboratory, for the site's
        RECEIVER = "receiver"  # its running data, outside any trip
        LINK = "link"  # two-way files, Circular T and other series

    purpose = models.CharField(max_length=20, choices=Purpose, default=Purpose.VISIT)
    laboratory = models.ForeignKey(Laboratory, models.PROTECT, null=True, related_name="uploads")
    visit = models.ForeignKey(Visit, models.SET_NULL, null=True, related_name="uploads")
    receiver = models.ForeignKey(Receiver, models.PROTECT, null=True, related_name="+")  # none: to be sorted
    link = models.ForeignKey("Link", models.PROTECT, null=True, related_name="uploads")
    options = models.JSONField(default=dict)  # of a series: its name, unit, column and sign
    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveBigIntegerField()
    uploaded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # none: fetched
    uploaded_at = models.DateTimeField(auto_now_add=True)
    job = models.ForeignKey(Job, models.PROTECT, related_name="uploads")
    inspected = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class DataFileQuerySet(models.QuerySet["DataFile"]):
    """This query set selects files by what they are for."""

    def usable(self) -> "DataFileQuerySet":
        """Returns the files that have no error, repeat no other and are not withdrawn."""
        return self.filter(error="", is_repeat=False, withdrawn_at=None)

    def of_receivers(self) -> "DataFileQuerySet":
        """Returns the usable files that are not products."""
        return self.usable().filter(is_product=False)

    def running(self, receiver_id: int | None) -> "DataFileQuerySet":
        """Returns the files that were uploaded for this receiver outside any trip."""
        return self.filter(upload__purpose=Upload.Purpose.RECEIVER, upload__receiver=receiver_id or 0)

    def in_library(self) -> "DataFileQuerySet":
        """Returns the files that were uploaded to a library of products."""
        return self.filter(upload__purpose=Upload.Purpose.PRODUCTS)


class DataFile(models.Model):
    """A data file is one file out of an upload, with the verdict of its inspection."""

    upload = models.ForeignKey(Upload, models.PROTECT, related_name="files")
    receiver = models.ForeignKey(Receiver, models.PROTECT, null=True, related_name="files")
    name = models.TextField()
    sha256 = models.CharField(max_length=64, blank=True, db_index=True)  # empty where it could not be unpacked
    format = models.CharField(max_length=40)
    first_mjd = models.FloatField(null=True)
    last_mjd = models.FloatField(null=True)
    verdict = models.JSONField()
    error = models.TextField(blank=True)
    is_product = models.BooleanField(default=False, db_index=True)
    is_repeat = models.BooleanField(default=False)
    withdrawn_at = models.DateTimeField(null=True)

    objects = DataFileQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def base_name(self) -> str:
        """Returns the name without the archive and folders in which the file came."""
        return self.name.rpartition("/")[2]
