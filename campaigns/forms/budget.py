"""Budget lines, of a trip or of a template."""

from typing import Any, get_args

from django import forms

from campaigns.forms.base import RecordForm
from campaigns.forms.fields import NumberField
from campaigns.models import Template
from processing.formats.campaign.budget import Distribution, Measured


def _choices(*pairs: tuple[str, str], label: str | None = None, initial: str = "") -> forms.ChoiceField:
    widget = forms.Select(attrs={"class": "short"})
    return forms.ChoiceField(choices=pairs, label=label, initial=initial or pairs[0][0], widget=widget)


class LineForm(forms.Form):
    """Holds the fields that every budget line has."""

    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    source = forms.CharField(max_length=200)
    value_ns = NumberField(label="Standard uncertainty / ns", min_value=0, required=False)
    type = _choices(("A", "A"), ("B", "B"), initial="B")
    distribution = _choices(*((name, name) for name in get_args(Distribution)))
    sensitivity = NumberField(initial=1.0)
    dof = NumberField(label="Degrees of freedom", min_value=1, required=False, help_text="Empty for infinite.")
    signals = _choices(("all", "all signals"), ("code", "code only"), ("ppp", "PPP only"), label="For")
    applies = _choices(("once", "once"), ("each", "at each laboratory"))
    correlation = NumberField(min_value=-1, max_value=1, initial=0.0, help_text="Between the two laboratories.")
    differs_by_frequency = forms.BooleanField(label="It differs by frequency, so it counts in P1 − P2", required=False)
    delays_only = forms.BooleanField(label="It counts for receiver delays only, not for links", required=False)

    def line(self) -> dict[str, Any]:
        """Returns the values that belong to the line itself."""
        return {name: value for name, value in self.cleaned_data.items() if name not in ("seen", "reason")}


class TripLineForm(LineForm):
    """Edits a budget line for one trip, which needs a reason."""

    reason = forms.CharField(widget=forms.Textarea(attrs={"rows": 2}), max_length=2000)


class TemplateLineForm(LineForm):
    """Edits a line of a budget template."""

    measured = forms.TypedChoiceField(
        label="Or take the value from each visit's",
        choices=[("", "–"), *((name, name) for name in get_args(Measured))],
        required=False,
        empty_value=None,
    )
    of_counter = forms.BooleanField(label="It is fully correlated when one counter travels", required=False)


class TemplateForm(RecordForm):
    """Names a new budget template."""

    class Meta(RecordForm.Meta):
        model = Template
        fields = ["name", "title"]
