"""The information sheet, counter readings, a temperature log, better coordinates, and invitations."""

from typing import Any

from django import forms
from django.contrib.auth.forms import UserCreationForm

from campaigns.forms.base import RecordForm
from campaigns.forms.fields import PositionField
from campaigns.models import CounterRun, Sheet, User, Visit
from processing.errors import InputError
from processing.formats.campaign.setup import SHEET_TITLES
from processing.formats.series.units import NS_PER_UNIT

_LARGEST_BYTES = 30 * 1024**2


def content_of(file: Any) -> tuple[str, bytes] | None:
    """Returns the name and the bytes of an uploaded file, or None if there is none. A large file is refused."""
    if not file:
        return None
    if file.size > _LARGEST_BYTES:
        raise InputError(f"It is larger than {_LARGEST_BYTES // 1024**2} MiB.", file=file.name)
    return file.name, file.read()


def column_field() -> forms.IntegerField:
    """Returns a field that asks which column of a file holds the values."""
    return forms.IntegerField(
        min_value=1,
        max_value=1000,
        required=False,
        help_text="Only where there are several columns of numbers; counted from 1.",
    )


class SheetForm(RecordForm):
    """Edits the information sheet of one receiver at one visit."""

    phase_centre_m = PositionField(label=SHEET_TITLES["phase_centre_m"], required=False)
    picture = forms.FileField(
        label="Wiring picture", required=False, help_text="PNG or JPEG. A new one replaces the last."
    )

    class Meta(RecordForm.Meta):
        model = Sheet
        fields = list(SHEET_TITLES)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["events"] = forms.CharField(
            label="Event log",
            required=False,
            max_length=20_000,
            widget=forms.Textarea(attrs={"rows": 4}),
            help_text=self.fields["events"].help_text,
        )


class CounterForm(RecordForm):
    """Takes the readings of a time-interval counter, and the known delays of its wiring."""

    pasted = forms.CharField(
        label="Readings",
        required=False,
        strip=False,
        widget=forms.Textarea(attrs={"rows": 6}),
        help_text="One a line, with or without a time tag.",
    )
    file = forms.FileField(label="Or a file of them", required=False)
    unit = forms.ChoiceField(choices=[("", "Choose"), *((unit, unit.replace("u", "µ")) for unit in NS_PER_UNIT)])
    column = column_field()
    field_order = ["pasted", "file", "unit", "column"]

    class Meta(RecordForm.Meta):
        model = CounterRun
        fields = ["start", "reference_delay_ns", "receiver_delay_ns", "delays_u_ns"]

    def readings(self) -> tuple[str, bytes]:
        """Returns a name and the bytes of the readings, whether they were pasted or sent as a file."""
        pasted = self.cleaned_data["pasted"]
        sent = content_of(self.cleaned_data["file"])
        if bool(pasted.strip()) == bool(sent):
            raise InputError("Either paste the readings or choose a file.")
        return sent or ("The readings", f"{pasted}\n".encode())


class TemperatureForm(forms.Form):
    """Takes a visit's temperature log."""

    file = forms.FileField(
        label="Temperature log",
        required=False,
        help_text="MJD, or date and time in UTC; then °C or K. Without a file, the present log is removed.",
    )
    column = column_field()


class BetterPositionForm(RecordForm):
    """Takes better coordinates of the travelling receiver at one visit."""

    travelling_position_m = PositionField(
        label="Phase centre X Y Z / m", required=False, help_text="Empty leaves the tracks as they are."
    )

    class Meta(RecordForm.Meta):
        model = Visit
        fields = ["travelling_position_m"]


class InviteForm(forms.Form):
    """Asks where to send an invitation."""

    email = forms.EmailField(label="E-mail address")


class NewAccountForm(UserCreationForm):
    """Makes an account for someone who follows an invitation."""

    class Meta:
        model = User
        fields = ["username", "first_name", "last_name"]
        help_texts = {"username": ""}
