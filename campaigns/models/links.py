"""Links between two laboratories' time scales, their series, and calibrations passed from one series to another."""

from django.core.validators import MinValueValidator
from django.db import models
from django.urls import reverse

from campaigns.models.fields import MjdField
from campaigns.models.frozen import Freezable
from campaigns.models.jobs import Job
from campaigns.models.people import Laboratory, User
from campaigns.models.receivers import Receiver
from campaigns.storage import store
from processing.errors import InputError
from processing.packing import unpacked
from processing.time_links.link import TimeLink
from processing.wording import mjd_text


class Link(models.Model):
    """A link measures UTC(a) - UTC(b). With both receivers at one laboratory, it watches them against each other."""

    laboratory_a = models.ForeignKey(Laboratory, models.PROTECT, related_name="+")
    laboratory_b = models.ForeignKey(Laboratory, models.PROTECT, related_name="+")
    receiver_a = models.ForeignKey(Receiver, models.PROTECT, null=True, related_name="+")
    receiver_b = models.ForeignKey(Receiver, models.PROTECT, null=True, related_name="+")
    agreed_a = models.BooleanField(default=False)
    agreed_b = models.BooleanField(default=False)
    inputs_version = models.PositiveIntegerField(default=0)
    software_version = models.CharField(max_length=40, blank=True)  # that computed its series
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="links")
    notices = models.JSONField(default=list)
    steps = models.JSONField(default=list)  # that the watch has told of: signal, MJD and size
    files = models.JSONField(default=dict)  # the SHA-256 of each PPP solution that is kept, by its key
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        receivers = ""
        if self.receiver_a and self.receiver_b:
            receivers = f"{self.receiver_a.code} − {self.receiver_b.code}"
        if self.is_watch:
            return f"{receivers} at {self.laboratory_a}"
        time_scales = f"UTC({self.laboratory_a}) − UTC({self.laboratory_b})"
        return f"{time_scales}, {receivers}" if receivers else time_scales

    def get_absolute_url(self) -> str:
        return reverse("time_link", args=[self.pk])

    @property
    def is_watch(self) -> bool:
        """Returns whether both receivers are at the same laboratory."""
        return self.laboratory_a_id == self.laboratory_b_id

    @property
    def is_agreed(self) -> bool:
        """Returns whether both laboratories agree to the link."""
        return self.agreed_a and self.agreed_b

    def members(self) -> models.QuerySet[User]:
        """Returns the members of both laboratories."""
        return User.objects.filter(laboratories__in=[self.laboratory_a_id, self.laboratory_b_id]).distinct()


class Series(models.Model):
    """A series holds a link's values as one method measures them, such as common view on one signal."""

    link = models.ForeignKey(Link, models.CASCADE, related_name="series")
    mode = models.CharField(max_length=20)
    signal = models.CharField(max_length=120, blank=True)  # or the stations, or an import's name
    sha256 = models.CharField(max_length=64, blank=True)  # of the packed values; empty while there are none
    summary = models.JSONField(default=dict)  # as `linkcal link --json` prints it

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "series"
        constraints = [models.UniqueConstraint(fields=["link", "mode", "signal"], name="series_once_a_link")]

    def __str__(self) -> str:
        return f"{self.link}: {self.name}"

    @property
    def name(self) -> str:
        """Returns the method and signal in words, such as "common view GPS:L3P"."""
        return f"{MODE_NAMES[self.mode]} {self.signal}".strip()

    def load(self) -> TimeLink:
        """Returns the values from the store. Raises `InputError` while there are none."""
        if not self.sha256:
            raise InputError(f"{self} has no values now.")
        return unpacked(store.get(self.sha256, str(self)), TimeLink)


MODE_NAMES = {
    "cv": "common view",
    "av": "all-in-view",
    "ppp": "PPP",
    "carrier-cv": "carrier, common view",
    "carrier-av": "carrier, all-in-view",
    "twstft": "two-way",
    "circular-t": "Circular T",
    "series": "imported",
}


class EquipmentChange(models.Model):
    """A change of equipment ends the calibrations from before its date."""

    link = models.ForeignKey(Link, models.CASCADE, related_name="changes")
    mjd = MjdField("changed at")
    receiver = models.ForeignKey(Receiver, models.PROTECT, null=True, blank=True, related_name="+")  # on all its links
    mode = models.CharField(max_length=20, blank=True)  # else of this link's two-way or imported series
    reason = models.TextField("what was changed")

    class Meta:
        ordering = ["mjd"]

    def __str__(self) -> str:
        return f"equipment change at MJD {mjd_text(self.mjd)} on {self.link}"


class LinkCalibration(Freezable):
    """A link calibration calibrates one series from another. It is computed once, and a correction is a new one."""

    class State(models.TextChoices):
        DRAFT = "draft", "Not submitted"
        SUBMITTED = "submitted", "In review"
        RETURNED = "returned", "Sent back"
        WITHDRAWN = "withdrawn", "Withdrawn"
        APPROVED = "approved", "Approved"

    FROZEN = ~models.Q(state__in=["draft", "submitted"])

    target = models.ForeignKey(
        Series, models.PROTECT, related_name="link_calibrations", verbose_name="series to calibrate"
    )
    source = models.ForeignKey(Series, models.PROTECT, related_name="+", verbose_name="from the series")
    start_mjd = MjdField("compare from", help_text="The calibration holds from then on.")
    end_mjd = MjdField("up to")
    before_start_mjd = MjdField("before the change, from", null=True, blank=True)
    before_end_mjd = MjdField("before the change, up to", null=True, blank=True)
    exclusions_mjd = models.JSONField(default=list, blank=True)
    averaging_s = models.FloatField(
        "averaging time / s",
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text="By default from TDEV.",
    )
    stated_u_ns = models.FloatField(
        "u of the files' own calibration / ns",
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="Only where what is passed on is a CALR or Circular T; k = 1.",
    )
    note = models.TextField(
        blank=True,
        help_text="For the reviewer and the report. An exclusion or an averaging time needs its reason here.",
    )
    c_ns = models.FloatField(editable=False)
    u_ns = models.FloatField(editable=False)
    files_added_ns = models.FloatField(editable=False)
    sha256 = models.CharField(max_length=64, editable=False)  # of the packed outcome
    facts = models.JSONField(default=dict, editable=False)  # names, hashes and version, as the report prints them
    state = models.CharField(max_length=20, choices=State, default=State.DRAFT, db_index=True, editable=False)
    submitted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", editable=False)
    verdict = models.TextField(blank=True, editable=False)
    signoff = models.JSONField(default=dict, editable=False)

    class Meta:
        db_table = "campaigns_transfer"  # as released
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"calibration {self.pk} of {self.facts.get('target')}"

    def get_absolute_url(self) -> str:
        return reverse("link_calibration", args=[self.pk])

    @property
    def tone(self) -> str:
        """Returns the name of the colour in which pages show the state."""
        return {"submitted": "busy", "approved": "good"}.get(self.state, "quiet")

    def successors(self) -> "models.QuerySet[LinkCalibration]":
        """Returns the later, approved calibrations that replace this one: those that hold from its date or before."""
        return LinkCalibration.objects.filter(
            target=self.target_id, state=LinkCalibration.State.APPROVED, pk__gt=self.pk, start_mjd__lte=self.start_mjd
        )
