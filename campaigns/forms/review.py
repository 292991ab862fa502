"""Submitting, commenting and deciding."""

from django import forms


def _text(label: str, required: bool, help_text: str = "") -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": 3})
    return forms.CharField(label=label, required=required, help_text=help_text, max_length=4000, widget=widget)


class SubmitForm(forms.Form):
    result = forms.IntegerField(widget=forms.HiddenInput)
    note = _text("Note to the reviewer", required=False)


class CommentForm(forms.Form):
    key = forms.SlugField(max_length=50)
    text = _text("Comment", required=True)


class DecisionForm(forms.Form):
    verdict = _text("Remark", required=False, help_text="Needed for sending back.")
