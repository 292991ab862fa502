"""Limits on the size and the rate of requests, and the log of those that change something or are slow."""

import logging
import re
import threading
import time
from collections import Counter
from collections.abc import Callable

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from campaigns.models import User
from campaigns.workflow import tokens

logger = logging.getLogger("webapp.requests")
# Those who are not signed in get these shares of a user's rate.
_SHARE_FOR_READING = 1 / 4
_SHARE_FOR_WRITING = 1 / 40  # enough for sign-ins and password resets
_SLOW_S = 2.0
_SECRET_PART = re.compile(r"(?<=^/invitations/)[^/]+|(?<=^/account/password/)[^/]+/[^/]+")


def refusal(request: HttpRequest, status: int, cause: str) -> HttpResponse:
    """Returns an error response that states the cause: as JSON for a program, and as a page for a browser."""
    if request.path.startswith("/api/") or not request.accepts("text/html"):
        return JsonResponse({"detail": cause}, status=status)
    return HttpResponse(render_to_string("refusal.html", {"exception": cause}), status=status)


def _user_of_token(request: HttpRequest) -> User | None:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        return None
    return tokens.user_of(secret)


def _allowance(request: HttpRequest) -> tuple[str, object, float]:
    """Returns the group in which a request is counted, its sender, and the sender's share of the full rate."""
    address = request.META.get("REMOTE_ADDR")
    if request.path == "/health/":  # it must answer without the database, which holds the sessions
        return "health", address, _SHARE_FOR_READING
    if request.user.is_authenticated:
        return "user", request.user.pk, 1.0
    if request.method in ("GET", "HEAD"):
        return "reading", address, _SHARE_FOR_READING
    return "writing", address, _SHARE_FOR_WRITING


def _size_refusal(request: HttpRequest) -> HttpResponse | None:
    """Returns a refusal if the request's body is too large or cannot be taken in."""
    length = request.META.get("CONTENT_LENGTH") or ""
    if length.isdigit() and int(length) > settings.MAX_REQUEST_BYTES:
        cause = f"One request may carry {settings.MAX_REQUEST_BYTES // 1024**2} MiB. Send it in parts."
        return refusal(request, 413, cause)
    try:
        if request.method == "POST" and request.user.is_authenticated:
            request.POST  # noqa: B018 (reads the body)
    except TooManyFilesSent:
        cause = f"One request may carry {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files. Send an archive."
        return refusal(request, 413, cause)
    except (RequestDataTooBig, TooManyFieldsSent):
        return refusal(request, 413, "The form holds too much text. Send it as a file.")
    except OSError as error:
        logger.error("A request could not be read: %s", error)
        cause = f"The server could not take the files: {error.strerror}. Tell its administrator."
        return refusal(request, 507, cause)
    return None


class LimitsMiddleware:
    """Refuses requests that are too many or too large, and finds the user of an API token.

    Requests are counted by the minute in this process: per user, and for strangers per address.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        self.lock = threading.Lock()
        self.counts: Counter[object] = Counter()
        self.since_s = time.monotonic()

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started_s = time.monotonic()
        if request.path.startswith("/api/"):
            request.user = _user_of_token(request) or AnonymousUser()
        response = self._rate_refusal(request) or _size_refusal(request) or self.get_response(request)
        duration_s = time.monotonic() - started_s
        if (request.method == "POST" or duration_s > _SLOW_S) and response.status_code != 429:
            who = request.user.get_username() or request.META.get("REMOTE_ADDR")
            path = _SECRET_PART.sub("...", request.path)
            logger.info("%s %r by %s: %s in %.2f s", request.method, path, who, response.status_code, duration_s)
        return response

    def _rate_refusal(self, request: HttpRequest) -> HttpResponse | None:
        """Counts the request, and returns a refusal if its sender has passed the limit of this minute."""
        group, sender, share = _allowance(request)
        limit = share * settings.REQUESTS_PER_MINUTE
        with self.lock:
            if time.monotonic() - self.since_s >= 60:
                self.counts = Counter()
                self.since_s = time.monotonic()
            self.counts[group, sender] += 1
            excess = self.counts[group, sender] - max(int(limit), 1)
        if excess <= 0:
            return None
        if excess == 1:
            logger.warning("%s has passed %g requests a minute.", sender, limit)
        response = refusal(request, 429, f"That is more than {limit:g} requests a minute. Try again in a minute.")
        response["Retry-After"] = str(max(round(self.since_s + 60 - time.monotonic()), 1))
        return response
