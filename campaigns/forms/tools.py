"""Asking for CGGTTS files, raw differences, or an orbiting clock's relativistic terms."""

from typing import Any

from django import forms
from django.core.files.base import File

from campaigns.forms.computations import ComputationForm
from campaigns.forms.fields import ManyFilesInput, NumberField, PositionField
from campaigns.forms.links import UNITS
from campaigns.forms.setups import column_field
from campaigns.models import Receiver
from campaigns.models.computations import Computation
from campaigns.workflow.campaign_file import register_table
from processing.errors import InputError
from processing.formats.cggtts.delay_lines import parse_delay_lines
from processing.formats.cggtts.filters import Filters
from processing.tracks.cggtts_files import SIGNALS
from processing.wording import printable


def _mask_field() -> NumberField:
    return NumberField(label="Elevation mask / degrees", initial=Filters.mask_deg, min_value=0, max_value=45)


class CggttsForm(ComputationForm):
    """Asks for CGGTTS files from a receiver's RINEX observations."""

    kind = Computation.Kind.CGGTTS
    sent = forms.Field(
        label="RINEX files",
        widget=ManyFilesInput,
        help_text="One receiver's observations, with any navigation files that the library lacks.",
    )
    receiver = forms.ModelChoiceField(
        Receiver.objects.none(),
        required=False,
        empty_label="Not in the register",
        help_text="The register gives its phase centre and each day's delays, unless you type them below.",
    )
    position_m = PositionField(label="Phase centre X Y Z / m", required=False, help_text="Not the marker.")
    delays = forms.CharField(
        required=False,
        max_length=2000,
        widget=forms.Textarea(attrs={"rows": 3, "placeholder": "INT DLY = 24.9 ns (GPS P1), 15.7 ns (GPS P2)"}),
        help_text="The lines of a CGGTTS header.",
    )
    signals = forms.MultipleChoiceField(
        choices=[(signal, signal) for signal in SIGNALS],
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="By default all that the data allow.",
    )
    mask_deg = _mask_field()
    field_order = ["sent", "receiver", "position_m", "delays", "signals", "mask_deg"]

    def clean_delays(self) -> str:
        text = str(self.cleaned_data["delays"])
        try:
            parse_delay_lines(text)
        except InputError as error:
            raise forms.ValidationError(str(error)) from error
        return text

    def clean(self) -> None:
        data = self.cleaned_data
        if "position_m" not in data:  # the field has its own error already
            return
        receiver = data.get("receiver")
        registered_m = receiver.phase_centre_m if receiver else None
        if not data["position_m"] and not registered_m:
            self.add_error("position_m", "Give it, or choose a receiver whose phase centre is in the register.")

    def settings(self) -> dict[str, Any]:
        data = self.cleaned_data
        receiver = data["receiver"]
        lab = receiver.laboratory if receiver else data.get("laboratory")
        return {
            "delays": data["delays"],
            "signals": data["signals"],
            "mask_deg": data["mask_deg"],
            "position_m": data["position_m"] or receiver.phase_centre_m,
            "name": receiver.code if receiver else "",
            "lab": lab.code if lab else "",
            "applied": receiver.rinex_applies if receiver else [],
            "register": register_table(receiver, lab=None, clerical=False, own_revisions=set()) if receiver else None,
        }


class RawForm(ComputationForm):
    """Asks for the raw code differences of two receivers, a and b."""

    kind = Computation.Kind.RAW
    sent = forms.Field(
        label="RINEX files of a",
        widget=ManyFilesInput,
        help_text="With any navigation or SP3 files that the library lacks.",
    )
    sent_b = forms.Field(label="RINEX files of b", widget=ManyFilesInput)
    mask_deg = _mask_field()
    field_order = ["sent", "sent_b", "mask_deg"]

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("sent") and data.get("sent_b") and not data.get("title"):
            data["title"] = printable(f"a: {data['sent'][0].name}; b: {data['sent_b'][0].name}")

    def settings(self) -> dict[str, Any]:
        return {"files_of_a": len(self.cleaned_data["sent"]), "mask_deg": self.cleaned_data["mask_deg"]}

    def sent_files(self) -> list[tuple[str, File]]:
        return super().sent_files() + [(file.name or "file", file) for file in self.cleaned_data["sent_b"]]


class RelativityForm(ComputationForm):
    """Asks for the relativistic terms of a clock in an orbit."""

    kind = Computation.Kind.RELATIVITY
    sent = forms.Field(
        label="Orbit", widget=ManyFilesInput, help_text="One SP3 file, or several that follow each other."
    )
    satellite = forms.CharField(max_length=3, required=False, help_text="Such as G05, where the orbit has several.")
    days = NumberField(label="Only its first days", required=False, min_value=0.01, max_value=1000)
    clock = forms.FileField(
        label="Clock series",
        required=False,
        help_text=(
            "If you have one: the satellite's clock less a reference, with dates. "
            "Or a RINEX clock file, which needs none of the next four."
        ),
    )
    unit = forms.ChoiceField(label="Its unit", required=False, choices=[("", "Choose"), *UNITS])
    column = column_field()
    utc = forms.BooleanField(label="Its dates are UTC, not GPS time", required=False)
    conventional_applied = forms.BooleanField(label="−2 r·v/c² is taken off it, as in IGS clocks", required=False)
    field_order = ["sent", "satellite", "days", "clock", "unit", "column", "utc", "conventional_applied"]

    def settings(self) -> dict[str, Any]:
        data = self.cleaned_data
        chosen = {key: data[key] for key in self.field_order if key not in ("sent", "clock")}
        chosen["has_clock"] = bool(data["clock"])
        return chosen

    def sent_files(self) -> list[tuple[str, File]]:
        files = super().sent_files()
        clock = self.cleaned_data["clock"]
        if clock:
            files.append((clock.name or "clock", clock))
        return files


class GroundClockForm(forms.Form):
    """Asks where a clock on the ground is, to give its relativistic frequency shift."""

    height_m = NumberField(label="Height above the geoid / m", min_value=-12_000, max_value=50_000)
    latitude_deg = NumberField(label="Latitude / degrees", initial=45, min_value=-90, max_value=90)
