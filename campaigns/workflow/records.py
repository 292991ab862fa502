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
    """What people can edit of a saved record, by the names that they see."""
    state: dict[str, Any] = {}
    for field in record._meta.concrete_fields:
        if (
            field.editable
            and not field.primary_key
            and field.name not in ("campaign", "visit", "password", "last_login")
        ):
            value = getattr(record, field.name)
            plain = value is None or isinstance(value, bool | int | float | str | list | dict)
            state[str(field.verbose_name)] = value if plain else str(value)
    for many in record._meta.many_to_many:
        state[str(many.verbose_name)] = sorted(map(str, getattr(record, many.name).all()))
    return state


def fingerprint(record: models.Model) -> str:
    """A form carries this, to show what its author saw."""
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
    """Call it inside a transaction. Returns whether anything changed."""
    stored = _locked(record) if record.pk else None
    if stored and seen is not None and seen != fingerprint(stored):
        raise InputError("Someone else changed this while you were editing.", remedy="Open the page again to see how.")
    before = state_of(stored) if stored else {}
    try:
        record.validate_constraints()
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from error
    # Counters and pointers that the workflow keeps may have moved on since the record was read.
    editable = [field.name for field in record._meta.concrete_fields if field.editable and not field.primary_key]
    record.save(update_fields=editable if stored else None)
    for name, values in (related or {}).items():
        getattr(record, name).set(values)
    changes = {
        name: [before.get(name), value]
        for name, value in state_of(record).items()
        if value != before.get(name) and (stored or value not in ("", [], {})) and (name != "reason" or stored)
    }
    if changes or not stored:
        why = reason or getattr(record, "reason", "")
        action = "changed" if stored else "added"
        audit(actor, action, record, campaign=campaign, laboratory=laboratory, changes=changes, reason=why)
    return bool(changes) or not stored


def remove(
    actor: User,
    record: models.Model,
    *,
    campaign: Campaign | None = None,
    laboratory: Laboratory | None = None,
    reason: str = "",
) -> None:
    """Call it inside a transaction. The audit entry keeps what the record held."""
    changes = {name: [value, None] for name, value in state_of(_locked(record)).items() if value not in (None, "", [])}
    audit(actor, "removed", record, campaign=campaign, laboratory=laboratory, changes=changes, reason=reason)
    try:
        record.delete()
    except models.ProtectedError as error:
        raise InputError(f"{record} is in use, and cannot be removed.") from error


def _locked(record: models.Model) -> models.Model:
    stored = type(record)._default_manager.select_for_update(no_key=True).filter(pk=record.pk).first()
    if stored is None:
        raise InputError("Someone else has removed this in the meantime.")
    return stored
