"""Model fields that forms treat in their own way."""

from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

_SECOND_NS = 1e9


class MjdField(models.FloatField):
    """This field holds an instant in UTC as an MJD. Forms take an MJD or a calendar date for it."""


def delay_field(title: str, **options: Any) -> Any:
    """Returns a field for a delay in ns, of at most one second either way."""
    limits = [MinValueValidator(-_SECOND_NS), MaxValueValidator(_SECOND_NS)]
    return models.FloatField(f"{title} / ns", validators=limits, **options)


def uncertainty_field(title: str, **options: Any) -> Any:
    """Returns a field for an uncertainty in ns, from zero to one second."""
    return models.FloatField(
        f"{title} / ns", validators=[MinValueValidator(0), MaxValueValidator(_SECOND_NS)], **options
    )
