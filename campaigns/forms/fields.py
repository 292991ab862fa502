"""Fields that take what physicists type: MJDs or dates, decimal commas, pasted coordinates."""

import math
import re
from typing import Any

from django import forms
from django.db import models

from campaigns.models.fields import MjdField
from processing.errors import InputError
from processing.physics.signals import parse_signal
from processing.physics.timescales import parse_mjd
from processing.wording import mjd_text

_LEAST_EARTH_RADIUS_M = 6.34e6
_GREATEST_EARTH_RADIUS_M = 6.39e6
_NUMBER_WITH_POINT = r"[-+]?\d+(?:\.\d+)?"
_NUMBER_WITH_COMMA = r"[-+]?\d+(?:,\d{1,4}\b)?"  # before more than four digits, a comma parts two coordinates


class NumberField(forms.FloatField):
    """Takes a number, also with a decimal comma or a typographic minus sign."""

    widget = forms.TextInput(attrs={"class": "short", "autocomplete": "off"})

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str):
            value = value.strip().replace("−", "-").replace(",", ".")
        return super().to_python(value)

    def prepare_value(self, value: Any) -> Any:
        return f"{value:.15g}" if isinstance(value, float) else value


class MjdInput(forms.Field):
    """Takes an MJD or a calendar date, and gives the MJD."""

    widget = forms.TextInput(attrs={"data-mjd": "", "placeholder": "MJD or YYYY-MM-DD hh:mm", "autocomplete": "off"})

    def to_python(self, value: Any) -> float | None:
        if value is None or not str(value).strip():
            return None
        try:
            return parse_mjd(str(value))
        except InputError as error:
            raise forms.ValidationError(str(error)) from error

    def prepare_value(self, value: Any) -> Any:
        return mjd_text(value) if isinstance(value, float) else value


class SignalField(forms.CharField):
    """Takes the name of a signal, and gives it in its standard spelling."""

    def to_python(self, value: Any) -> str | None:
        text = super().to_python(value)
        if not text:
            return text
        try:
            return parse_signal(text)
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


class PositionField(forms.Field):
    """Takes three Earth-fixed coordinates in m, also as pasted from a CGGTTS header."""

    widget = forms.TextInput(attrs={"placeholder": "3844060.0 709661.3 5023129.5"})

    def to_python(self, value: Any) -> list[float] | None:
        if not value or not value.strip():
            return None
        text = value.replace("−", "-")
        numbers = re.findall(_NUMBER_WITH_POINT if "." in text else _NUMBER_WITH_COMMA, text)
        position_m = [float(number.replace(",", ".")) for number in numbers]
        if len(position_m) != 3:
            raise forms.ValidationError(f"Three numbers are needed, X, Y and Z; here are {len(position_m)}.")
        if not _LEAST_EARTH_RADIUS_M < math.hypot(*position_m) < _GREATEST_EARTH_RADIUS_M:
            raise forms.ValidationError("This point is not on the Earth's surface. Give X, Y and Z in metres.")
        return position_m

    def prepare_value(self, value: Any) -> Any:
        return " ".join(f"{metres:.12g}" for metres in value) if isinstance(value, list) else value


class ManyFilesInput(forms.FileInput):
    """Lets the user choose several files at once."""

    allow_multiple_selected = True


def form_field(field: models.Field, **options: Any) -> forms.Field | None:
    """Returns the form field for a model's field."""
    if isinstance(field, models.FloatField):
        return field.formfield(form_class=MjdInput if isinstance(field, MjdField) else NumberField, **options)
    if isinstance(field, models.TextField):
        return field.formfield(widget=forms.Textarea(attrs={"rows": 2}), max_length=2000, **options)
    if field.name == "signal":
        return field.formfield(form_class=SignalField, **options)
    return field.formfield(**options)
