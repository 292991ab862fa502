"""Submitting, commenting and deciding."""

from django import forms


def _text(label: str, required: bool, help_text: str = "") -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": 3})
    return forms.CharField(label=label, required=required, help_text=help_text, max_length=4000, widget=widget)


class SubmitForm(forms.Form):
    """Submits for review the result that the coordinator has seen."""

    result = forms.IntegerField(widget=forms.HiddenInput)
    note = _text("Note to the reviewer", required=False)


class CommentForm(forms.Form):
    """Takes a comment on one budget line."""

    key = forms.SlugField(max_length=50)
    text = _text("Comment", required=True)


class DecisionForm(forms.Form):
    """Takes the reviewer's remark on approving or sending back."""

    verdict = _text("Remark", required=False, help_text="Needed for sending back.")
