"""Laboratories, people, receivers and delays."""

from typing import Any

from django import forms
from django.contrib.auth.validators import UnicodeUsernameValidator

from campaigns.forms.base import RecordForm
from campaigns.forms.fields import NumberField, PositionField
from campaigns.models import DelayRecord, Laboratory, Receiver, User
from processing.formats.cggtts.delay_lines import label_of, typed_entries
from processing.physics.signals import code_of

_USUAL_SIGNALS = {"c1": "GPS:L1C", "p1": "GPS:L1P", "p2": "GPS:L2P", "e1": "GAL:E1", "e5a": "GAL:E5a"}


class LaboratoryForm(RecordForm):
    """Edits a laboratory's code, name and place."""

    class Meta(RecordForm.Meta):
        model = Laboratory
        fields = ["code", "name", "place"]


class UserForm(RecordForm):
    """Edits an account and its roles."""

    class Meta(RecordForm.Meta):
        model = User
        fields = [
            "username",
            "first_name",
            "last_name",
            "email",
            "is_coordinator",
            "is_reviewer",
            "is_superuser",
            "is_active",
        ]
        labels = {"is_superuser": "Administrator"}
        help_texts = {"username": "", "is_superuser": "May do everything.", "is_active": "May sign in."}


class MemberForm(forms.Form):
    """Names a new member of a laboratory. Once it is valid, `user` is the existing or the new account."""

    username = forms.CharField(
        max_length=150, validators=[UnicodeUsernameValidator()], help_text="Of an existing account, or for a new one."
    )
    email = forms.EmailField(label="E-mail address", required=False, help_text="For a new account.")
    first_name = forms.CharField(max_length=150, required=False)
    last_name = forms.CharField(max_length=150, required=False)

    def clean(self) -> None:
        if self.errors:
            return
        existing = User.objects.filter(username__iexact=self.cleaned_data["username"]).first()
        self.user = existing or User(**self.cleaned_data)
        if not self.user.pk and not self.user.email:
            self.add_error("email", "Nobody has this username yet. To make the account, give an e-mail address.")


class ReceiverForm(RecordForm):
    """Edits a receiver's entry in the register."""

    phase_centre_m = PositionField(
        label="Phase centre X Y Z / m", required=False, help_text="The coordinates that a CGGTTS header holds."
    )
    marker_m = PositionField(label="Marker X Y Z / m", required=False, help_text="Those that PPP and SINEX give.")

    rinex_applies = forms.MultipleChoiceField(
        label="Delays that it applies to its RINEX data",
        choices=[(part, part) for part in ("INT", "CAB", "REF")],
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Most receivers apply none. What is ticked is not taken off a PPP clock again.",
    )

    class Meta(RecordForm.Meta):
        model = Receiver
        fields = [
            "code",
            "model",
            "serial_number",
            "antenna",
            "cable",
            "phase_centre_m",
            "marker_m",
            "frame",
            "rinex_applies",
        ]

    def clean_code(self) -> str:
        code: str = self.cleaned_data["code"]
        if self.instance.laboratory.receivers.filter(code__iexact=code).exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError(f"{self.instance.laboratory} has a receiver {code} already.")
        return code


class DelaysForm(RecordForm):
    """Edits an entry of delays. The usual signals have a field each, and all others share one."""

    other = forms.CharField(
        label="Other signals",
        required=False,
        help_text="As a CGGTTS header writes them: 12.3 ns (BDS B1), 10.9 ns (BDS B2).",
    )

    class Meta(RecordForm.Meta):
        model = DelayRecord
        fields = ["from_mjd", "kind", "cab_ns", "ref_ns", "cal_id", "note"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        stated_ns = dict(self.instance.int_ns)
        for name, signal in _USUAL_SIGNALS.items():
            label = f"{label_of(signal)} / ns"
            self.fields[name] = NumberField(label=label, required=False, min_value=-1e9, max_value=1e9)
            self.initial[name] = stated_ns.pop(signal, None)
        self.initial["other"] = ", ".join(f"{value} ns ({label_of(signal)})" for signal, value in stated_ns.items())
        self.order_fields(["from_mjd", "kind", *_USUAL_SIGNALS, "other"])

    def clean_from_mjd(self) -> float:
        mjd: float = self.cleaned_data["from_mjd"]
        if self.instance.receiver.delays.filter(from_mjd=mjd, revision=None).exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError("There is an entry for this date already: edit that one.")
        return mjd

    def clean_other(self) -> dict[str, float]:
        text = self.cleaned_data["other"]
        if not text:
            return {}
        after_label = text.partition("DLY =")[2]  # a whole header line may have been pasted
        entries = typed_entries(after_label or text)
        if entries is None or not all(map(code_of, entries)):
            raise forms.ValidationError("Give each value with its system and signal: 12.3 ns (BDS B1).")
        return entries

    def clean(self) -> None:
        super().clean()
        typed_ns = {signal: self.cleaned_data.get(name) for name, signal in _USUAL_SIGNALS.items()}
        usual_ns = {signal: value for signal, value in typed_ns.items() if value is not None}
        other_ns = self.cleaned_data.get("other", {})
        conflicts = [signal for signal in usual_ns if signal in other_ns and other_ns[signal] != usual_ns[signal]]
        if conflicts:
            self.add_error("other", f"{label_of(conflicts[0])} has another value above.")
        self.instance.int_ns = usual_ns | other_ns


class TokenForm(forms.Form):
    """Names a new API token."""

    name = forms.CharField(label="What it is for", max_length=100, help_text="Such as the cron job of one receiver.")
