"""Asking for a computation."""

from typing import Any

from django import forms
from django.core.files.base import File

from campaigns import access
from campaigns.forms.base import set_queryset
from campaigns.forms.fields import ManyFilesInput, NumberField
from campaigns.models import Laboratory, Receiver, User
from campaigns.models.computations import Computation
from processing.documents import as_document
from processing.physics.signals import systems_text
from processing.ppp.settings import Settings


class ComputationForm(forms.Form):
    """Holds what every request for a computation has: its files, a title and who else may see it."""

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
            self.fields["laboratory"] = forms.ModelChoiceField(
                labs,
                initial=user.laboratories.first(),
                required=False,
                empty_label="Nobody else",
                label="Share with",
                help_text=self.fields["laboratory"].help_text,
            )
        else:
            del self.fields["laboratory"]
        if "receiver" in self.fields:
            set_queryset(self, "receiver", Receiver.objects.filter(laboratory__in=labs).select_related("laboratory"))

    def settings(self) -> dict[str, Any]:
        """Returns the settings that are stored with the computation."""
        return {}

    def computation(self) -> Computation:
        """Returns the computation that the form asks for, not yet saved."""
        return Computation(
            kind=self.kind,
            title=self.cleaned_data["title"],
            settings=self.settings(),
            laboratory=self.cleaned_data.get("laboratory"),
            receiver=self.cleaned_data.get("receiver"),
        )

    def sent_files(self) -> list[tuple[str, File]]:
        """Returns the uploaded files, each with its name."""
        return [(file.name or "file", file) for file in self.cleaned_data.get("sent", ())]


class PppForm(ComputationForm):
    """Asks for a PPP solution."""

    kind = Computation.Kind.PPP
    sent = forms.Field(
        label="RINEX files",
        widget=ManyFilesInput,
        help_text=(
            "One receiver's observations of up to 40 days, with any products that the library lacks. "
            "Or the clock and troposphere files of other PPP software."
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
            systems=systems,
            interval_s=data["interval_s"],
            mask_deg=data["mask_deg"],
            kinematic=data["mode"] == "kinematic",
            antenna=data["antenna"] or None,
        )
        return dict(as_document(chosen))


class AdoptForm(forms.Form):
    """Asks which receiver in the register takes the position of a PPP solution."""

    receiver = forms.ModelChoiceField(Receiver.objects.none())
    has_moved = forms.BooleanField(label="Its antenna has moved by more than 10 m", required=False)
