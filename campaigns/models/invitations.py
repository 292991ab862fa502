"""An e-mailed link that makes someone a member of a visit's laboratory. Only its hash is kept."""

from django.db import models

from campaigns.models.people import User
from campaigns.models.visits import Visit


class Invitation(models.Model):
    """An invitation leads its recipient to one visit. It works once, until it expires."""

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="invitations")
    email = models.EmailField()
    token_sha256 = models.CharField(max_length=64, unique=True)
    invited_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    admits = models.BooleanField()  # a newcomer; else it only leads a member to the visit
    expires_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"invitation of {self.email} to the {self.visit}"
