"""A visit, and what is said about its data."""

from typing import Any

from django import forms

from campaigns.forms.base import IntervalForm, RecordForm, set_choices, set_queryset
from campaigns.models import AveragingOverride, Exclusion, Receiver, Restart, Summary, Visit, VisitReceiver
from processing.wording import mjd_text


class VisitForm(IntervalForm):
    """Edits a visit's dates and chooses its fixed receivers."""

    receivers = forms.ModelMultipleChoiceField(
        Receiver.objects.none(), label="Fixed receivers", required=False, widget=forms.CheckboxSelectMultiple
    )

    class Meta(IntervalForm.Meta):
        model = Visit
        fields = ["start_mjd", "end_mjd"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        visit = self.instance
        set_queryset(self, "receivers", visit.laboratory.receivers.exclude(code=visit.campaign.travelling.code))
        self.initial["receivers"] = list(visit.fixed.values_list("receiver", flat=True))


class MeasurementsForm(RecordForm):
    """Edits a visit's δt₀ and its measured uncertainties."""

    class Meta(RecordForm.Meta):
        model = Visit
        fields = ["ref_delay_ns", "counter_jitter_ns", "reference_point_ns", "position_ns"]
        labels = {"ref_delay_ns": "δt₀ / ns"}


class RemeasuredForm(RecordForm):
    """Edits the CAB and REF delays of a fixed receiver that were measured again at a visit."""

    class Meta(RecordForm.Meta):
        model = VisitReceiver
        fields = ["cab_delay_ns", "ref_delay_ns"]


class RestartForm(RecordForm):
    """Takes the time of a restart, and the δt₀ that holds after it."""

    class Meta(RecordForm.Meta):
        model = Restart
        fields = ["mjd", "ref_delay_ns"]
        labels = {"ref_delay_ns": "δt₀ from then on / ns"}


class SummaryForm(RecordForm):
    """Takes the mean and the SD of a difference that was evaluated elsewhere."""

    class Meta(RecordForm.Meta):
        model = Summary
        fields = ["fixed", "signal", "mean_ns", "sd_ns", "source"]

    def __init__(self, *args: Any, visit: Visit, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        set_queryset(self, "fixed", visit.fixed.select_related("receiver"))
        self.fields["fixed"].label_from_instance = lambda fixed: fixed.receiver.code  # type: ignore[attr-defined]


class ExclusionForm(IntervalForm):
    """Excludes an interval of a visit for one signal, one receiver or all receivers."""

    scope = forms.ChoiceField(label="Applies to")

    class Meta(IntervalForm.Meta):
        model = Exclusion
        fields = ["start_mjd", "end_mjd", "scope", "reason"]

    def __init__(self, *args: Any, receiver: Receiver, signal: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.scopes = {"signal": (receiver, signal), "receiver": (receiver, ""), "visit": (None, "")}
        choices = [
            ("signal", f"{receiver.code}, {signal} only"),
            ("receiver", f"{receiver.code}, every signal"),
            ("visit", "every receiver of this visit"),
        ]
        set_choices(self, "scope", choices)

    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        visit = self.instance.visit
        self.instance.receiver, self.instance.signal = self.scopes[self.cleaned_data["scope"]]
        if self.cleaned_data["end_mjd"] <= visit.start_mjd or self.cleaned_data["start_mjd"] >= visit.end_mjd:
            span = f"MJD {mjd_text(visit.start_mjd)} to {mjd_text(visit.end_mjd)}"
            raise forms.ValidationError(f"This interval lies outside the visit, which runs from {span}.")


class AveragingForm(RecordForm):
    """Chooses the averaging time of one difference, in place of the automatic one."""

    class Meta(RecordForm.Meta):
        model = AveragingOverride
        fields = ["averaging_s", "reason"]
        help_texts = {"averaging_s": "Rounded to whole epochs. One day is 86400 s."}

    def __init__(self, *args: Any, longest_s: float | None, **kwargs: Any) -> None:
        super().__init__(*args, auto_id="averaging_%s", **kwargs)
        self.longest_s = longest_s

    def clean_averaging_s(self) -> float:
        averaging_s: float = self.cleaned_data["averaging_s"]
        if self.longest_s and averaging_s > self.longest_s:
            raise forms.ValidationError(f"An SD needs two blocks, so choose up to {self.longest_s:.0f} s.")
        return averaging_s
