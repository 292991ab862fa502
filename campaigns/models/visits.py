"""A visit of the travelling receiver, and what people say about it."""

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.urls import reverse

from campaigns.models.fields import MjdField, delay_field, uncertainty_field
from campaigns.models.people import Laboratory
from campaigns.models.receivers import Receiver
from campaigns.models.trips import Campaign
from processing.wording import mjd_text


class Visit(models.Model):
    """A visit is one stay of the travelling receiver at a laboratory."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="visits")
    number = models.PositiveIntegerField(default=0, editable=False)  # in travel order, from 1
    laboratory = models.ForeignKey(Laboratory, models.PROTECT, related_name="visits")
    start_mjd = MjdField("from")
    end_mjd = MjdField("up to, not including")
    ref_delay_ns = delay_field(
        "delay δt₀",
        null=True,
        blank=True,
        help_text="The travelling receiver's REF delay here: positive when its pulse comes after UTC(k). "
        "Left empty, the REF DLY in its files stands.",
    )
    counter_jitter_ns = uncertainty_field("jitter of the δt₀ measurement", null=True, blank=True)
    reference_point_ns = uncertainty_field("uncertainty of the UTC reference point", null=True, blank=True)
    position_ns = uncertainty_field(
        "position error of the travelling antenna", null=True, blank=True, help_text="About 2.2 ns per m."
    )

    travelling_position_m = models.JSONField("better coordinates of the travelling antenna", null=True, blank=True)
    temperature_log = models.JSONField(null=True, blank=True)  # name, sha256 and column
    rapid_days = models.JSONField(default=list, editable=False)  # they keep their rapid products until someone asks

    class Meta:
        ordering = ["number", "pk"]

    def __str__(self) -> str:
        return f"visit to {self.laboratory} from MJD {mjd_text(self.start_mjd)}"

    def get_absolute_url(self) -> str:
        return reverse("visit", args=[self.pk])


class VisitPart(models.Model):
    """This is the base of the records that belong to one visit."""

    class Meta:
        abstract = True

    @property
    def campaign(self) -> Campaign:
        """Returns the campaign of the visit."""
        return self.visit.campaign  # type: ignore[attr-defined]


class VisitReceiver(VisitPart):
    """This says that a fixed receiver takes part in a visit, and gives its delays if they were measured again."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="fixed")
    receiver = models.ForeignKey(Receiver, models.PROTECT, related_name="visits")
    cab_delay_ns = delay_field("CAB as remeasured", null=True, blank=True)
    ref_delay_ns = delay_field("REF as remeasured", null=True, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["visit", "receiver"], name="receiver_once_a_visit")]

    def __str__(self) -> str:
        return f"{self.receiver.code} at the {self.visit}"

    def clean(self) -> None:
        if self.receiver_id and self.visit_id and self.receiver.laboratory_id != self.visit.laboratory_id:
            raise ValidationError("The receiver belongs to another laboratory.")


class Restart(VisitPart):
    """A restart of the travelling receiver during a visit gives it a new delta t0."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="restarts")
    mjd = MjdField("restarted at")
    ref_delay_ns = delay_field("delay δt₀ from then on")

    class Meta:
        ordering = ["mjd"]

    def __str__(self) -> str:
        return f"restart at MJD {mjd_text(self.mjd)}"


class Exclusion(VisitPart):
    """An exclusion leaves an interval of a visit's data out, for a stated reason."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="exclusions")
    start_mjd = MjdField("from")
    end_mjd = MjdField("up to")
    receiver = models.ForeignKey(Receiver, models.PROTECT, null=True, blank=True, related_name="+")  # none: all
    signal = models.CharField(max_length=10, blank=True)  # empty: all
    reason = models.TextField()

    class Meta:
        ordering = ["start_mjd", "pk"]

    def __str__(self) -> str:
        return f"exclusion of MJD {mjd_text(self.start_mjd)} to {mjd_text(self.end_mjd)} at {self.visit.laboratory}"


class SignalEntry(models.Model):
    """This is the base of the records that belong to one fixed receiver and signal at a visit."""

    signal = models.CharField(max_length=10, help_text="SYSTEM:CODE, such as GPS:L3P, GAL:L3E or GPS:PPP.")

    class Meta:
        abstract = True
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["fixed", "signal"], name="%(class)s_once_a_signal")]

    @property
    def visit(self) -> Visit:
        """Returns the visit in which the fixed receiver takes part."""
        return self.fixed.visit  # type: ignore[attr-defined]

    @property
    def campaign(self) -> Campaign:
        """Returns the campaign of the visit."""
        return self.visit.campaign


class Summary(SignalEntry):
    """A summary gives a common-clock difference that was evaluated elsewhere, in place of files."""

    fixed = models.ForeignKey(VisitReceiver, models.CASCADE, related_name="summaries", verbose_name="receiver")
    mean_ns = delay_field("mean of travelling less fixed receiver")
    sd_ns = uncertainty_field("SD of its block averages")
    source = models.CharField(max_length=500, blank=True, help_text="Who evaluated it, and with what.")

    class Meta(SignalEntry.Meta):
        verbose_name_plural = "summaries"

    def __str__(self) -> str:
        return f"{self.signal} summary of {self.fixed}"


class AveragingOverride(SignalEntry):
    """An override sets the averaging time of one difference by hand, for a stated reason."""

    fixed = models.ForeignKey(VisitReceiver, models.CASCADE, related_name="overrides")
    averaging_s = models.FloatField("averaging time / s", validators=[MinValueValidator(1)])
    reason = models.TextField()

    def __str__(self) -> str:
        return f"{self.signal} averaging time of {self.fixed}"
