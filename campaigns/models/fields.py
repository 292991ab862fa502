"""Model fields that forms treat in their own way."""

from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

_SECOND_NS = 1e9


class MjdField(models.FloatField):
    """An instant in UTC. Forms take an MJD or a calendar date."""


def delay_field(title: str, **options: Any) -> Any:
    limits = [MinValueValidator(-_SECOND_NS), MaxValueValidator(_SECOND_NS)]
    return models.FloatField(f"{title} / ns", validators=limits, **options)


def uncertainty_field(title: str, **options: Any) -> Any:
    return models.FloatField(
        f"{title} / ns", validators=[MinValueValidator(0), MaxValueValidator(_SECOND_NS)], **options
    )
