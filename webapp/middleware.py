"""What holds for every request."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HttpResponseClientRefresh

from processing.errors import InputError


class SignInRequiredMiddleware(LoginRequiredMiddleware):
    """Every page needs a signed-in user unless it says otherwise."""

    def handle_no_permission(self, request: HttpRequest, view_func: Callable[..., Any]) -> Any:
        if request.path.startswith("/api/"):  # it asks for its tokens itself
            return None
        if getattr(request, "htmx", False):  # else the sign-in page would land inside the page that polls
            return HttpResponseClientRefresh()
        return super().handle_no_permission(request, view_func)


class RefusalMiddleware(MiddlewareMixin):
    """A refusal that no form caught, such as a stored file that is lost, is shown with its cause."""

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if isinstance(exception, InputError):
            return render(request, "refusal.html", {"exception": exception}, status=409)
        return None


class ContentPolicyMiddleware(MiddlewareMixin):
    """Scripts come from our own files alone. plotly writes its styles inline, and its pictures as data."""

    POLICY = (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response.headers.setdefault("Content-Security-Policy", self.POLICY)
        return response
