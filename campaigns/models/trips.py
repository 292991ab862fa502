"""A calibration trip and its settings."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.urls import reverse

from campaigns.models.fields import MjdField
from campaigns.models.people import User
from campaigns.models.receivers import Receiver
from processing.formats.campaign.schema import TRIP_SYSTEMS
from processing.formats.cggtts.filters import Filters
from processing.physics.signals import systems_text


class Campaign(models.Model):
    """A campaign is the stored description of a trip: its settings, its state and its present result."""

    class State(models.TextChoices):
        DRAFT = "draft", "Being prepared"
        SUBMITTED = "submitted", "In review"
        APPROVED = "approved", "Approved"

    state = models.CharField(max_length=20, choices=State, default=State.DRAFT, editable=False)
    name = models.CharField(max_length=200)
    travelling = models.ForeignKey(Receiver, models.PROTECT, related_name="+", verbose_name="travelling receiver")
    travelling_counter = models.BooleanField(
        "One time-interval counter travels with the receiver",
        default=False,
        help_text="Its systematic error then cancels.",
    )
    coordinators = models.ManyToManyField(User, related_name="coordinated")
    simulated = models.BooleanField(default=False)
    budget_template = models.JSONField(help_text="The trip's own copy.")
    mask_deg = models.FloatField(
        "elevation mask / degrees", default=Filters.mask_deg, validators=[MinValueValidator(0), MaxValueValidator(89)]
    )
    min_track_s = models.FloatField(
        "shortest track / s", default=Filters.min_track_s, validators=[MinValueValidator(0)]
    )
    max_dsg_ns = models.FloatField("largest DSG / ns", default=Filters.max_dsg_ns, validators=[MinValueValidator(0.1)])
    keep_wild_tracks = models.BooleanField(
        "Keep wild tracks",
        default=False,
        help_text="The plain method of the thesis. Otherwise tracks that disagree with their epoch are left out.",
    )
    threshold_ns = models.FloatField(
        "smallest fault that matters / ns", default=0.3, validators=[MinValueValidator(0.001)]
    )
    min_days = models.FloatField("days of data that a visit needs", default=4.0, validators=[MinValueValidator(0)])
    ppp_systems = models.CharField(
        "systems for PPP", max_length=4, default="G", choices=[(key, systems_text(key)) for key in TRIP_SYSTEMS]
    )
    ppp_interval_s = models.FloatField(
        "PPP interval / s", default=300.0, validators=[MinValueValidator(30), MaxValueValidator(3600)]
    )
    ppp_mask_deg = models.FloatField(
        "PPP elevation mask / degrees", default=7.0, validators=[MinValueValidator(0), MaxValueValidator(45)]
    )
    ppp_source = models.CharField(
        "PPP clocks",
        max_length=10,
        default="auto",
        choices=[
            ("auto", "From other software, where its clock files are uploaded"),
            ("linkcal", "Always Linkcal's own"),
            ("none", "No PPP"),
        ],
    )
    code_source = models.CharField(
        "code differences",
        max_length=10,
        default="auto",
        choices=[
            ("auto", "From CGGTTS, unless RINEX covers more of the receivers"),
            ("cggtts", "From CGGTTS tracks"),
            ("rinex", "From RINEX, per code, with the baseline from carrier phase"),
        ],
    )
    home_reference = models.ForeignKey(Receiver, models.PROTECT, null=True, blank=True, related_name="+")
    clerical_receivers = models.ManyToManyField(Receiver, blank=True, related_name="+")
    cal_id = models.CharField(
        "Cal_ID",
        max_length=40,
        blank=True,
        validators=[RegexValidator(r"\A\d{4}-\d{4}\Z", "A Cal_ID looks like 1015-2021.")],
        help_text="As the BIPM assigns it: znnn-YYYY.",
    )
    delays_valid_from_mjd = MjdField(
        "new delays valid from", null=True, blank=True, help_text="By default the end of the trip."
    )
    created_at = models.DateTimeField(auto_now_add=True)
    inputs_version = models.PositiveIntegerField(default=0, editable=False)  # rises with every change
    result = models.ForeignKey("Result", models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["-pk"]
        verbose_name = "trip"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("trip", args=[self.pk])

    @property
    def is_draft(self) -> bool:
        """Returns whether the inputs may be changed, which they may not in review or once approved."""
        return self.state == Campaign.State.DRAFT


class BudgetEdit(models.Model):
    """A budget edit changes one line of a trip's uncertainty budget, for a stated reason."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="budget_edits")
    key = models.SlugField()
    changes = models.JSONField()
    reason = models.TextField()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["campaign", "key"], name="budget_line_edited_once")]

    def __str__(self) -> str:
        return f"change of the budget line {self.key}"

    def clean(self) -> None:
        if not isinstance(self.changes, dict):
            raise ValidationError('The changes must look like {"value_ns": 0.2}.')
