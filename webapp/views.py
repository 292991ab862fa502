"""Pages that belong to no trip: passwords and health."""

import sys
from typing import Any

from django.contrib.auth import views as auth
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordResetForm
from django.contrib.messages.views import SuccessMessageMixin
from django.db import InterfaceError, OperationalError, transaction
from django.http import HttpRequest, HttpResponse, JsonResponse

from campaigns.models import User
from campaigns.pages.health import health_of_parts
from campaigns.workflow import mail
from campaigns.workflow.register import password_path
from webapp.limits import refusal


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    """Lets a signed-in user change the password."""

    template_name = "form_page.html"
    extra_context = {"submit": "Change password", "back": "/"}
    success_message = "Your password is changed."


class SetPassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    """Lets the holder of a one-time link set a password, and signs them in."""

    template_name = "registration/set_password.html"
    post_reset_login = True
    post_reset_login_backend = "django.contrib.auth.backends.ModelBackend"
    success_message = "Your password is set."


class ResetForm(PasswordResetForm):
    """Asks for the e-mail address of an account whose password is forgotten."""

    def save(self, *args: Any, **kwargs: Any) -> None:
        """Sends the link through a job, with the site's own address whatever the request's Host says."""
        for user in User.objects.filter(email__iexact=self.cleaned_data["email"], is_active=True):
            text = (
                f"Someone asked for a new password for {user.username}. If it was you, use this link. "
                "It works once, for three days."
            )
            with transaction.atomic():
                mail.send_to(None, [user.email], "A new password", text, password_path(user), secret=True)


class ResetPassword(SuccessMessageMixin, auth.PasswordResetView):
    """Sends a link with which a forgotten password can be replaced."""

    form_class = ResetForm
    template_name = "form_page.html"
    title = "Forgotten password"
    extra_context = {"submit": "Send a link", "back": "/"}
    success_message = "If an account has that address, a link is on its way to it."


@login_not_required
def health(request: HttpRequest) -> JsonResponse:
    """Returns the state of the site's parts, with status 503 if the site cannot take an upload.

    Without the broker or the workers it still can, and is only `degraded`.
    """
    parts = health_of_parts()
    if "unreachable" in (parts["database"], parts["files"]):
        return JsonResponse({"status": "failing", **parts}, status=503)
    status = "ok" if set(parts.values()) == {"ok"} else "degraded"
    return JsonResponse({"status": status, **parts})


def server_error(request: HttpRequest) -> HttpResponse:
    """Answers a request that raised an exception: with 503 if the database is the cause, and else with 500."""
    if isinstance(sys.exc_info()[1], OperationalError | InterfaceError):
        return refusal(
            request, 503, "The database does not answer. Nothing that you stored before is lost: try again in a minute."
        )
    return refusal(
        request,
        500,
        "Linkcal has failed, and the fault is logged for the administrator. Nothing that you stored before is lost.",
    )
