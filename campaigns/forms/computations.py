"""Asking for a computation."""

from typing import Any

from django import forms
from django.core.files.base import File

from campaigns import access
from campaigns.forms.fields import ManyFilesInput, NumberField
from campaigns.models import Laboratory, Receiver, User
from campaigns.models.computations import Computation
from processing.documents import as_document
from processing.physics.signals import systems_text
from processing.ppp.settings import Settings


class ComputationForm(forms.Form):
    kind: Computation.Kind
    sent = forms.Field(label="Files or archives", widget=ManyFilesInput)
    title = forms.CharField(max_length=300, required=False, help_text="By default the files' names.")
    laboratory = forms.ModelChoiceField(
        Laboratory.objects.none(), required=False, help_text="Its members see the result, and its products are used."
    )

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        labs = access.own_laboratories(user)
        if labs.exists():
            self.fields["laboratory"] = field = forms.ModelChoiceField(
                labs,
                required=False,
                empty_label="Nobody else",
                label="Share with",
                help_text=self.fields["laboratory"].help_text,
            )
            field.initial = user.laboratories.first()
        else:
            del self.fields["laboratory"]
        if "receiver" in self.fields:
            self.fields["receiver"].queryset = Receiver.objects.filter(laboratory__in=labs).select_related("laboratory")  # type: ignore[attr-defined]

    def settings(self) -> dict[str, Any]:
        return {}

    def row(self) -> Computation:
        given = {name: self.cleaned_data.get(name) for name in ("laboratory", "receiver")}
        return Computation(kind=self.kind, title=self.cleaned_data["title"], settings=self.settings(), **given)

    def sent_files(self) -> list[tuple[str, File]]:
        return [(file.name or "file", file) for file in self.cleaned_data.get("sent", ())]


class PppForm(ComputationForm):
    kind = Computation.Kind.PPP
    sent = forms.Field(
        label="RINEX files",
        widget=ManyFilesInput,
        help_text=(
            "One receiver's observations of up to 40 days, with any products that the library lacks. Or the clock "
            "and troposphere files of other PPP software."
        ),
    )
    receiver = forms.ModelChoiceField(Receiver.objects.none(), required=False, empty_label="Not in the register")
    systems = forms.MultipleChoiceField(
        choices=[(letter, systems_text(letter)) for letter in "GERC"],
        initial=["G"],
        widget=forms.CheckboxSelectMultiple,
        help_text="The clock refers to the first one ticked.",
    )
    mode = forms.ChoiceField(
        choices=[("static", "Static"), ("kinematic", "Kinematic")], initial="static", widget=forms.RadioSelect
    )
    interval_s = NumberField(
        label="Interval / s",
        required=False,
        min_value=1,
        max_value=3600,
        help_text="By default that of the clock product.",
    )
    mask_deg = NumberField(label="Elevation mask / degrees", initial=Settings.mask_deg, min_value=0, max_value=45)
    antenna = forms.CharField(max_length=20, required=False, help_text="Type and radome, in place of the header's.")
    field_order = ["sent", "systems", "mode", "interval_s", "mask_deg", "antenna", "receiver"]

    def settings(self) -> dict[str, Any]:
        data = self.cleaned_data
        systems = "".join(letter for letter in "GERC" if letter in data["systems"])
        chosen = Settings(
            systems, data["interval_s"], data["mask_deg"], data["mode"] == "kinematic", antenna=data["antenna"] or None
        )
        return dict(as_document(chosen))


class AdoptForm(forms.Form):
    receiver = forms.ModelChoiceField(Receiver.objects.none())
    has_moved = forms.BooleanField(label="Its antenna has moved by more than 10 m", required=False)
