"""The register of receivers, and the history of their delays."""

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from campaigns.models.fields import MjdField, delay_field
from campaigns.models.people import Laboratory
from processing.errors import InputError
from processing.formats.campaign.schema import DatedDelays, RegisteredReceiver
from processing.formats.campaign.toml import validated
from processing.physics.delays import DELAY_KINDS, Delays
from processing.wording import mjd_text

DELAY_KEYS = ("from_mjd", "kind", "int_ns", "cab_ns", "ref_ns", "cal_id")


class Receiver(models.Model):
    """The register describes each receiver with its antenna, cable and coordinates."""

    laboratory = models.ForeignKey(Laboratory, models.PROTECT, related_name="receivers")
    code = models.CharField(max_length=20, help_text="As in its file names, such as PT02.")
    model = models.CharField("maker and model", max_length=200, blank=True)
    serial_number = models.CharField(max_length=100, blank=True)
    antenna = models.CharField(max_length=200, blank=True, help_text="Type, radome and serial number.")
    cable = models.CharField("antenna cable", max_length=200, blank=True, help_text="Type and length.")
    phase_centre_m = models.JSONField("phase centre X Y Z / m", null=True, blank=True)
    marker_m = models.JSONField("marker X Y Z / m", null=True, blank=True)
    rinex_applies = models.JSONField("delays that it applies to RINEX data", default=list, blank=True)
    frame = models.CharField(max_length=50, blank=True, help_text="Of the coordinates, such as ITRF2020.")

    class Meta:
        ordering = ["code", "pk"]
        constraints = [models.UniqueConstraint(fields=["laboratory", "code"], name="receiver_code")]

    def __str__(self) -> str:
        return f"{self.code} ({self.laboratory})"

    def get_absolute_url(self) -> str:
        return reverse("receiver", args=[self.pk])

    def clean(self) -> None:
        """Checks the JSON fields by the rules of the campaign file."""
        entry = {
            "code": "any",
            "marker_m": self.marker_m,
            "phase_centre_m": self.phase_centre_m,
            "rinex_applies": self.rinex_applies,
        }
        try:
            validated(RegisteredReceiver, entry)
        except InputError as error:
            raise ValidationError(str(error)) from error


class DelayRecord(models.Model):
    """A record gives a receiver's delays from its date until the date of the next record."""

    receiver = models.ForeignKey(Receiver, models.CASCADE, related_name="delays")
    from_mjd = MjdField("valid from")
    kind = models.CharField(
        max_length=3,
        choices=[(kind, kind) for kind in DELAY_KINDS],
        default="INT",
        help_text="INT, unless the header states only SYS or TOT.",
    )
    int_ns = models.JSONField("INT per signal / ns", default=dict, blank=True)
    cab_ns = delay_field("CAB", null=True, blank=True)
    ref_ns = delay_field("REF", null=True, blank=True)
    cal_id = models.CharField("Cal_ID", max_length=40, blank=True)
    u_ns = models.JSONField(default=dict, editable=False)  # by signal, k = 1
    revision = models.ForeignKey("Revision", models.PROTECT, null=True, editable=False, related_name="delays")
    is_superseded = models.BooleanField(default=False, editable=False)
    note = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["from_mjd", "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["receiver", "from_mjd"], condition=models.Q(revision=None), name="delays_once_a_date"
            )
        ]

    def __str__(self) -> str:
        return f"delays of {self.receiver.code} from MJD {mjd_text(self.from_mjd)}"

    def as_delays(self) -> Delays:
        """Returns the delays as `processing` takes them. Raises `InputError` if they are not valid."""
        return validated(DatedDelays, {key: getattr(self, key) for key in DELAY_KEYS}).as_delays()
