"""Saving and removing a record, with its audit entry and a guard against overwriting someone else's change."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from campaigns.models import AuditRecord, Campaign, Laboratory, User
from processing.errors import InputError

Related = Mapping[str, Iterable[models.Model]]  # new values of many-to-many fields
_NOT_AUDITED = ("campaign", "visit", "password", "last_login")


def audit(
    actor: User | None,
    action: str,
    subject: object,
    *,
    campaign: Campaign | None = None,
    laboratory: Laboratory | None = None,
    changes: Mapping[str, Any] | None = None,
    reason: str = "",
) -> None:
    """Writes an audit record, which reads as "actor action subject". Without an actor, Linkcal itself has acted."""
    AuditRecord.objects.create(
        actor=actor,
        action=action,
        subject=str(subject),
        campaign=campaign,
        laboratory=laboratory,
        changes=changes or {},
        reason=reason,
    )


def state_of(record: models.Model) -> dict[str, Any]:
    """Returns the values of a saved record that people can edit, under the names that they see."""
    state: dict[str, Any] = {}
    for field in _editable_fields(record):
        if field.name in _NOT_AUDITED:
            continue
        value = getattr(record, field.name)
        is_plain = value is None or isinstance(value, bool | int | float | str | list | dict)
        state[str(field.verbose_name)] = value if is_plain else str(value)
    for relation in record._meta.many_to_many:
        state[str(relation.verbose_name)] = sorted(map(str, getattr(record, relation.name).all()))
    return state


def fingerprint(record: models.Model) -> str:
    """Returns a short hash of the record's state. A form sends it back as `seen`, to show what its author saw."""
    return hashlib.sha256(json.dumps(state_of(record), sort_keys=True).encode()).hexdigest()[:16]


def save(
    actor: User,
    record: models.Model,
    *,
    seen: str | None = None,
    related: Related | None = None,
    campaign: Campaign | None = None,
    laboratory: Laboratory | None = None,
    reason: str = "",
) -> bool:
    """Saves a record with its audit entry, and returns whether anything changed. Call it inside a transaction.

    `seen` is the record's fingerprint when the user opened the form. If the record has changed since, saving is
    refused.
    """
    stored = _locked(record) if record.pk else None
    if stored and seen is not None and seen != fingerprint(stored):
        raise InputError("Someone else changed this while you were editing.", remedy="Open the page again to see how.")
    before = state_of(stored) if stored else {}
    try:
        record.validate_constraints()
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from error
    # Counters and pointers that the workflow keeps may have moved on since the record was read.
    editable = [field.name for field in _editable_fields(record)]
    record.save(update_fields=editable if stored else None)
    for name, values in (related or {}).items():
        getattr(record, name).set(values)
    changes = _changes(before, state_of(record), is_new=not stored)
    if stored and not changes:
        return False
    action = "changed" if stored else "added"
    reason = reason or getattr(record, "reason", "")
    audit(actor, action, record, campaign=campaign, laboratory=laboratory, changes=changes, reason=reason)
    return True


def remove(
    actor: User,
    record: models.Model,
    *,
    campaign: Campaign | None = None,
    laboratory: Laboratory | None = None,
    reason: str = "",
) -> None:
    """Deletes a record, and keeps its values in the audit entry. Call it inside a transaction."""
    changes = {name: [value, None] for name, value in state_of(_locked(record)).items() if value not in (None, "", [])}
    audit(actor, "removed", record, campaign=campaign, laboratory=laboratory, changes=changes, reason=reason)
    try:
        record.delete()
    except models.ProtectedError as error:
        raise InputError(f"{record} is in use, and cannot be removed.") from error


def _editable_fields(record: models.Model) -> list[models.Field]:
    return [field for field in record._meta.concrete_fields if field.editable and not field.primary_key]


def _changes(before: dict[str, Any], after: dict[str, Any], is_new: bool) -> dict[str, list[Any]]:
    """Returns [before, after] for each value that has changed."""
    changes = {}
    for name, value in after.items():
        if is_new and (value in ("", [], {}) or name == "reason"):
            continue  # an empty value says nothing, and the audit entry has its own field for the reason
        if value != before.get(name):
            changes[name] = [before.get(name), value]
    return changes


def _locked(record: models.Model) -> models.Model:
    stored = type(record)._default_manager.select_for_update(no_key=True).filter(pk=record.pk).first()
    if stored is None:
        raise InputError("Someone else has removed this in the meantime.")
    return stored
