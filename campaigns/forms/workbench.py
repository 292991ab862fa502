"""Uploading a series, and choosing what the stability workbench does with it."""

from typing import Any

from django import forms

from campaigns.forms.computations import ComputationForm
from campaigns.forms.fields import ManyFilesInput, NumberField
from campaigns.forms.links import UNITS
from campaigns.forms.setups import column_field
from campaigns.models.computations import Computation
from processing.errors import InputError
from processing.stability.deviations import STATISTICS
from processing.stability.workbench import Specification, parse_specification


class SeriesForm(ComputationForm):
    """Takes a series of phase or frequency for the stability workbench."""

    kind = Computation.Kind.SERIES
    sent = forms.Field(
        label="A series",
        widget=ManyFilesInput,
        help_text="One sample a line, with or without a time tag, as a spreadsheet or a counter saves it.",
    )
    unit = forms.ChoiceField(
        label="It holds",
        choices=[
            ("", "Choose"),
            *((key, f"phase in {name}") for key, name in UNITS),
            ("frequency", "fractional frequency"),
        ],
    )
    tau0_s = NumberField(label="Spacing / s", required=False, min_value=1e-9, help_text="Where it has no time tags.")
    column = column_field()
    time_unit = forms.ChoiceField(
        label="Numeric time tags are", required=False, choices=[("", "as they look"), ("s", "seconds"), ("mjd", "MJDs")]
    )
    field_order = ["sent", "unit", "tau0_s", "column", "time_unit"]

    def settings(self) -> dict[str, Any]:
        return {key: self.cleaned_data[key] for key in ("unit", "tau0_s", "column", "time_unit")}


class WorkbenchForm(forms.Form):
    """Chooses the series and the statistic of a stability analysis."""

    series = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)
    stat = forms.ChoiceField(
        label="Statistic",
        required=False,
        choices=[
            (key, f"{key.upper()}: {statistic.title}")
            for key, statistic in sorted(STATISTICS.items(), key=lambda item: item[0] != "tdev")
        ],
    )
    remove = forms.ChoiceField(
        required=False, choices=[("", "nothing"), ("offset", "the frequency offset"), ("drift", "offset and drift")]
    )
    difference = forms.BooleanField(label="Add the double difference of the first two", required=False)
    lines = forms.CharField(
        label="Specification lines",
        required=False,
        max_length=2000,
        widget=forms.Textarea(attrs={"rows": 2, "placeholder": "Maser: 1 1.5e-13, 1000 2e-15"}),
        help_text="One a line: a name, then pairs of τ and value.",
    )

    def clean_series(self) -> list[str]:
        if len(self.cleaned_data["series"]) > 6:
            raise forms.ValidationError("Choose up to six.")
        return list(self.cleaned_data["series"])

    def clean_lines(self) -> list[Specification]:
        try:
            return [parse_specification(line) for line in self.cleaned_data["lines"].splitlines() if line.strip()]
        except InputError as error:
            raise forms.ValidationError(str(error)) from error
