"""Links, their imports, equipment changes and calibrations."""

from collections.abc import Sequence
from typing import Any

from django import forms

from campaigns import access
from campaigns.forms.base import IntervalForm, RecordForm, set_choices, set_queryset
from campaigns.forms.fields import ManyFilesInput
from campaigns.forms.setups import column_field
from campaigns.models import EquipmentChange, Laboratory, Link, LinkCalibration, Receiver, User
from processing.errors import InputError
from processing.formats.series.units import NS_PER_UNIT
from processing.physics.timescales import parse_mjd

UNITS = [(unit, unit.replace("u", "µ")) for unit in NS_PER_UNIT]


class LinkForm(forms.Form):
    """Chooses the two ends of a new link. Other laboratories are shown with their receivers' codes alone."""

    a = forms.ChoiceField(label="Your end")
    b = forms.ChoiceField(
        label="The other end", help_text="A second receiver of your own is watched against the first."
    )

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.ends: dict[str, tuple[Laboratory, Receiver | None]] = {}
        for lab in Laboratory.objects.prefetch_related("receivers"):
            for receiver in lab.receivers.all():
                self.ends[f"{lab.pk}-{receiver.pk}"] = (lab, receiver)
            self.ends[f"{lab.pk}-"] = (lab, None)

        own_labs = set(access.own_laboratories(user))
        all_choices = []
        own_choices = []
        for key, (lab, end_receiver) in self.ends.items():
            name = end_receiver.code if end_receiver else "no receiver, for imports alone"
            choice = (key, f"{lab}: {name}")
            all_choices.append(choice)
            if lab in own_labs:
                own_choices.append(choice)
        set_choices(self, "a", own_choices)
        set_choices(self, "b", all_choices)

    def link(self) -> Link:
        """Returns the link between the chosen ends, not yet saved."""
        lab_a, receiver_a = self.ends[self.cleaned_data["a"]]
        lab_b, receiver_b = self.ends[self.cleaned_data["b"]]
        return Link(laboratory_a=lab_a, receiver_a=receiver_a, laboratory_b=lab_b, receiver_b=receiver_b)


class LinkImportForm(forms.Form):
    """Takes files to import into a link, and asks how to read a plain series."""

    sent = forms.Field(
        label="Files or archives",
        widget=ManyFilesInput,
        help_text="Your two-way files, issues of Circular T, or dated series.",
    )
    laboratory = forms.ModelChoiceField(Laboratory.objects.none(), label="On behalf of", empty_label=None)
    name = forms.CharField(
        label="For a series: its name",
        max_length=60,
        required=False,
        help_text="Such as fibre. Files under one name are joined.",
    )
    unit = forms.ChoiceField(label="Its unit", choices=[("", "Choose"), *UNITS], required=False)
    column = column_field()

    def __init__(self, *args: Any, link: Link, sides: Sequence[Laboratory], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        set_queryset(self, "laboratory", Laboratory.objects.filter(pk__in=[lab.pk for lab in sides]))
        self.fields["laboratory"].initial = sides[0].pk
        a, b = link.laboratory_a, link.laboratory_b
        self.fields["sign"] = forms.TypedChoiceField(
            label="What it measures",
            coerce=int,
            initial=1,
            choices=[(1, f"UTC({a}) − UTC({b})"), (-1, f"UTC({b}) − UTC({a})")],
        )

    def clean(self) -> None:
        if bool(self.cleaned_data.get("name")) != bool(self.cleaned_data.get("unit")):
            raise forms.ValidationError("A series needs both a name and a unit.")

    def options(self) -> dict[str, Any]:
        """Returns how to read the files as a series, or nothing if no series is named."""
        if not self.cleaned_data["name"]:
            return {}
        return {key: self.cleaned_data[key] for key in ("name", "unit", "sign", "column")}


class ChangeForm(RecordForm):
    """Records a change of a receiver, of a two-way station or of the equipment behind a series."""

    what = forms.ChoiceField(label="Of")
    field_order = ["what"]

    class Meta(RecordForm.Meta):
        model = EquipmentChange
        fields = ["mjd", "reason"]

    def __init__(self, *args: Any, sides: Sequence[Laboratory], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        link = self.instance.link
        choices = [
            (str(receiver.pk), f"{receiver.code}, its antenna or its cables: on all its links")
            for receiver in (link.receiver_a, link.receiver_b)
            if receiver and receiver.laboratory in sides
        ]
        choices.append(("twstft", "a two-way station"))
        choices.append(("series", "the equipment behind the imported series"))
        set_choices(self, "what", choices)

    def clean_what(self) -> str:
        what: str = self.cleaned_data["what"]
        if what.isdigit():
            self.instance.receiver_id = int(what)
            self.instance.mode = ""
        else:
            self.instance.receiver_id = None
            self.instance.mode = what
        return what


class LinkCalibrationForm(IntervalForm):
    """Asks to calibrate one series of a link against another over a period."""

    excluded = forms.CharField(
        label="Intervals to exclude",
        required=False,
        widget=forms.Textarea(attrs={"rows": 2}),
        help_text="Two MJDs a line.",
    )
    field_order = ["target", "source", "start_mjd", "end_mjd", "before_start_mjd", "before_end_mjd", "excluded"]

    class Meta(IntervalForm.Meta):
        model = LinkCalibration
        fields = [
            "target",
            "source",
            "start_mjd",
            "end_mjd",
            "before_start_mjd",
            "before_end_mjd",
            "averaging_s",
            "stated_u_ns",
            "note",
        ]
        help_texts = {
            "before_end_mjd": (
                "With these two, the series' own earlier calibration is carried on, "
                "and the source need only have kept running."
            )
        }

    def clean_excluded(self) -> None:
        try:
            intervals_mjd = [
                [parse_mjd(word) for word in line.replace(" to ", " ").split()]
                for line in self.cleaned_data["excluded"].splitlines()
                if line.strip()
            ]
        except InputError as error:
            raise forms.ValidationError(str(error)) from error
        if any(len(interval) != 2 or interval[0] >= interval[1] for interval in intervals_mjd):
            raise forms.ValidationError("Each line needs a start and a later end.")
        self.instance.exclusions_mjd = intervals_mjd

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if not self.errors and not self._earlier_period_is_valid():
            self.add_error(
                "before_end_mjd",
                "The period before the change needs both ends, and must end by the start of the other.",
            )
        if (self.instance.exclusions_mjd or data.get("averaging_s")) and not data.get("note"):
            self.add_error("note", "Give the reason for the exclusion or the averaging time.")

    def _earlier_period_is_valid(self) -> bool:
        start_mjd = self.cleaned_data.get("before_start_mjd")
        end_mjd = self.cleaned_data.get("before_end_mjd")
        if not start_mjd and not end_mjd:
            return True
        if not start_mjd or not end_mjd:
            return False
        return bool(start_mjd < end_mjd <= self.cleaned_data["start_mjd"])
