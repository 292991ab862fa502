"""Users and their laboratories."""

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse


class User(AbstractUser):
    """A user is a partner by membership of a laboratory, and an administrator by `is_superuser`."""

    is_coordinator = models.BooleanField("coordinator", default=False, help_text="May plan and import trips.")
    is_reviewer = models.BooleanField("reviewer", default=False, help_text="Sees every trip, and may approve one.")
    is_demo = models.BooleanField(default=False, editable=False)

    def __str__(self) -> str:
        return self.get_full_name() or self.username


class Laboratory(models.Model):
    """A laboratory keeps a time scale UTC(k), and has receivers and members."""

    code = models.CharField("acronym", max_length=20, help_text="The k of UTC(k), such as PTB.")
    name = models.CharField(max_length=200, blank=True)
    place = models.CharField("city and country", max_length=200, blank=True)
    registered_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    members = models.ManyToManyField(User, through="Membership", related_name="laboratories")

    class Meta:
        ordering = ["code"]
        verbose_name_plural = "laboratories"
        constraints = [
            models.UniqueConstraint(
                Lower("code"), name="laboratory_code", violation_error_message="This acronym is registered already."
            )
        ]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("laboratory", args=[self.pk])


class Membership(models.Model):
    """A membership lets a user see a laboratory's files and act for it."""

    laboratory = models.ForeignKey(Laboratory, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["laboratory", "user"], name="member_once")]

    def __str__(self) -> str:
        return f"{self.user.username} at {self.laboratory}"


class Token(models.Model):
    """A token acts as its user in the API. It is random and long, so a plain hash keeps it safe."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100, help_text="What it is for, such as the cron job of PT02.")
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    used_at = models.DateTimeField(null=True, editable=False)
    revoked_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"token {self.name} of {self.user.username}"
