"""Pages that belong to no trip: passwords and health."""

from django.contrib.auth import views as auth
from django.contrib.auth.decorators import login_not_required
from django.contrib.messages.views import SuccessMessageMixin
from django.db import Error as DatabaseError
from django.db import connection
from django.http import HttpRequest, JsonResponse


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    template_name = "form_page.html"
    extra_context = {"submit": "Change password", "back": "/"}
    success_message = "Your password is changed."


class SetPassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    template_name = "registration/set_password.html"
    post_reset_login = True
    success_message = "Your password is set."


@login_not_required
def health(request: HttpRequest) -> JsonResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        return JsonResponse({"status": "failing", "database": "unreachable"}, status=503)
    return JsonResponse({"status": "ok", "database": "ok"})
