"""What all forms share."""

from typing import Any

from django import forms
from django.db.models import QuerySet

from campaigns.forms.fields import form_field
from campaigns.workflow.records import fingerprint


def set_choices(form: forms.BaseForm, name: str, choices: list[tuple[str, str]]) -> None:
    """Sets the values and labels that a choice field of this form offers."""
    field = form.fields[name]
    assert isinstance(field, forms.ChoiceField)
    field.choices = choices


def set_queryset(form: forms.BaseForm, name: str, records: QuerySet[Any]) -> None:
    """Sets the records that a choice field of this form offers."""
    field = form.fields[name]
    assert isinstance(field, forms.ModelChoiceField)
    field.queryset = records


class RecordForm(forms.ModelForm):
    """Edits `instance` in memory. `seen` tells the workflow which state its author started from."""

    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    class Meta:
        formfield_callback = form_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["seen"] = fingerprint(self.instance)


class IntervalForm(RecordForm):
    """Edits a record that has a start and a later end."""

    def clean(self) -> None:
        super().clean()
        start_mjd, end_mjd = self.cleaned_data.get("start_mjd"), self.cleaned_data.get("end_mjd")
        if start_mjd and end_mjd and end_mjd <= start_mjd:
            self.add_error("end_mjd", "The end must be later than the start.")


class ReasonForm(forms.Form):
    """Asks for the reason of a change."""

    reason = forms.CharField(widget=forms.Textarea(attrs={"rows": 2}), max_length=2000)
