"""Who changed what, when and why."""

from django.db import models

from campaigns.models.frozen import Freezable
from campaigns.models.people import Laboratory, User
from campaigns.models.trips import Campaign


class AuditRecord(Freezable):
    """An audit record tells of one action. It can never be changed or removed."""

    at = models.DateTimeField(auto_now_add=True)
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # none: Linkcal itself
    campaign = models.ForeignKey(Campaign, models.PROTECT, null=True, related_name="audit")
    laboratory = models.ForeignKey(Laboratory, models.PROTECT, null=True, related_name="audit")
    action = models.CharField(max_length=40)
    subject = models.TextField()
    changes = models.JSONField(default=dict)  # [before, after] by field
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.actor or 'Linkcal'} {self.action} {self.subject}"
