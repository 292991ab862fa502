"""Issuing, revoking and checking API tokens."""

import hashlib
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from campaigns.models import Token, User
from campaigns.workflow import records

_NOTE_USE_EVERY = timedelta(minutes=10)  # so that not every request writes to the database


def hashed(secret: str) -> str:
    """Returns the SHA-256 of a secret, which is all that the database keeps of it."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@transaction.atomic
def issue(user: User, name: str) -> str:
    """Creates a token and returns its secret, which cannot be shown again."""
    secret = f"linkcal_{secrets.token_urlsafe(32)}"
    token = user.tokens.create(name=name, sha256=hashed(secret))
    records.audit(user, "made", token)
    return secret


@transaction.atomic
def revoke(actor: User, token: Token) -> None:
    """Revokes a token, unless it is revoked already."""
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        records.audit(actor, "revoked", token)


def user_of(secret: str) -> User | None:
    """Returns the active user whose valid token this is, or None."""
    valid = Token.objects.filter(sha256=hashed(secret), revoked_at=None, user__is_active=True)
    token = valid.select_related("user").first()
    if token is None:
        return None
    if not token.used_at or timezone.now() - token.used_at > _NOTE_USE_EVERY:
        Token.objects.filter(pk=token.pk).update(used_at=timezone.now())
    return token.user
