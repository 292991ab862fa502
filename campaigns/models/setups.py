"""What a laboratory tells of its set-up, and what a coordinator decides about findings."""

from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from campaigns.models.fields import delay_field, uncertainty_field
from campaigns.models.receivers import Receiver
from campaigns.models.visits import Visit, VisitPart
from processing.formats.campaign import setup
from processing.formats.campaign.setup import SHEET_TITLES
from processing.formats.campaign.toml import validated


def _text(key: str, help_text: str = "") -> Any:
    return models.CharField(SHEET_TITLES[key], max_length=300, blank=True, help_text=help_text)


def _number(key: str, largest: float) -> Any:
    limits = [MinValueValidator(-largest), MaxValueValidator(largest)]
    return models.FloatField(SHEET_TITLES[key], null=True, blank=True, validators=limits)


class Sheet(VisitPart):
    """An information sheet tells how one receiver was set up at a visit."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="sheets")
    receiver = models.ForeignKey(Receiver, models.PROTECT, related_name="+")
    model = _text("model")
    serial_number = _text("serial_number")
    antenna = _text("antenna")
    cable = _text("cable", "Type and length.")
    pulse_cable = _text("pulse_cable")
    trigger_level_v = _number("trigger_level_v", 50)
    cab_ns = _number("cab_ns", 1e9)
    ref_ns = _number("ref_ns", 1e9)
    phase_centre_m = models.JSONField(SHEET_TITLES["phase_centre_m"], null=True, blank=True)
    frame = _text("frame")
    room_temperature_c = _number("room_temperature_c", 100)
    events = models.TextField(
        SHEET_TITLES["events"], blank=True, help_text="One a line, with its date: restarts, work on cables, weather."
    )
    picture_sha256 = models.CharField("wiring picture", max_length=64, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["visit", "receiver"], name="one_sheet_a_receiver")]

    def __str__(self) -> str:
        return f"information sheet of {self.receiver.code} at the {self.visit}"


class CounterRun(VisitPart):
    """A counter run measures the travelling receiver's delta t0, before or after a visit's data are taken."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="counter_runs")
    when = models.CharField(max_length=10, choices=[("before", "before"), ("after", "after")])
    readings = models.PositiveIntegerField()
    mean_ns = delay_field("mean")
    jitter_ns = uncertainty_field("jitter")
    rate_ps_s = models.FloatField("rate / (ps/s)", default=0)
    start = models.CharField(
        "The counter is started by",
        max_length=10,
        default="reference",
        choices=[
            ("reference", "the UTC(k) pulse, and stopped by the receiver's"),
            ("receiver", "the receiver's pulse, and stopped by UTC(k)"),
        ],
    )
    reference_delay_ns = delay_field(
        "from the UTC(k) point to the counter", default=0, help_text="The known delay of cables and adapters."
    )
    receiver_delay_ns = delay_field(
        "from the receiver's 1 PPS point to the counter", default=0, help_text="0 where its own cable is measured."
    )
    delays_u_ns = uncertainty_field(
        "uncertainty of these two",
        null=True,
        blank=True,
        help_text="It becomes the budget line of the reference point.",
    )
    sha256 = models.CharField("readings as sent", max_length=64, blank=True)
    remarks = models.TextField(blank=True)

    class Meta:
        ordering = ["-when"]
        constraints = [models.UniqueConstraint(fields=["visit", "when"], name="one_run_before_and_after")]

    def __str__(self) -> str:
        return f"counter run {self.when} the {self.visit}"

    @property
    def table(self) -> setup.CounterRun:
        """Returns the run as the campaign file holds it."""
        return validated(setup.CounterRun, {key: getattr(self, key) for key in setup.CounterRun.model_fields})


class Acceptance(VisitPart):
    """An acceptance says why a finding of the checks may stand at a visit."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="acceptances")
    key = models.CharField("finding", max_length=100)
    up_to_ns = uncertainty_field("while it costs up to", null=True, blank=True)
    reason = models.TextField()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["visit", "key"], name="finding_accepted_once")]

    def __str__(self) -> str:
        return f"acceptance of {self.key} at the {self.visit}"
