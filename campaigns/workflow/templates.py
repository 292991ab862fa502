"""Changing the site's budget templates. Trips have their own copies, and are not touched."""

from django.db import transaction

from campaigns.models import Template, User
from campaigns.workflow import records
from processing.calibration.uncertainty.budget_lines import edited_lines, shipped_templates
from processing.errors import InputError


@transaction.atomic
def save_template(actor: User, template: Template, seen: str | None = None, reason: str = "") -> None:
    """Checks and saves a budget template. It may not have the name of a shipped one."""
    if template.name in shipped_templates():
        raise InputError(f"{template.name} comes with Linkcal.", remedy="Give the copy another name.")
    edited_lines(template.checked(), ())  # raises if its lines are not valid
    records.save(actor, template, seen=seen, reason=reason)


@transaction.atomic
def remove_template(actor: User, template: Template, reason: str) -> None:
    """Removes a budget template from the site."""
    records.remove(actor, template, reason=reason)
