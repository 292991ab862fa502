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

from campaigns.workflow import tokens

logger = logging.getLogger("webapp.requests")
_SHARE_OF_STRANGERS = {"GET": 1 / 4, "HEAD": 1 / 4}  # of the rate; else 1/40, which covers sign-ins and resets
_SLOW_S = 2.0
_SECRET_PART = re.compile(r"(?<=^/invitations/)[^/]+|(?<=^/account/password/)[^/]+/[^/]+")


def refusal(request: HttpRequest, status: int, cause: str) -> HttpResponse:
    if request.path.startswith("/api/") or not request.accepts("text/html"):
        return JsonResponse({"detail": cause}, status=status)
    return HttpResponse(render_to_string("refusal.html", {"exception": cause}), status=status)


class LimitsMiddleware:
    """Requests are counted by the minute in this process: per user, and for strangers per address."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response, self.lock = get_response, threading.Lock()
        self.counts: Counter[object] = Counter()
        self.since_s = time.monotonic()

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started_s = time.monotonic()
        if request.path.startswith("/api/"):
            scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
            request.user = (scheme.lower() == "bearer" and tokens.user_of(secret)) or AnonymousUser()
        response = self._past_rate(request) or self._past_size(request) or self.get_response(request)
        seconds = time.monotonic() - started_s
        if (request.method == "POST" or seconds > _SLOW_S) and response.status_code != 429:
            who = request.user.get_username() or request.META.get("REMOTE_ADDR")
            logger.info(
                "%s %r by %s: %s in %.2f s",
                request.method,
                _SECRET_PART.sub("...", request.path),
                who,
                response.status_code,
                seconds,
            )
        return response

    def _past_rate(self, request: HttpRequest) -> HttpResponse | None:
        if request.path == "/health/":  # it must answer without the database, which holds the sessions
            key, share = ("health", request.META.get("REMOTE_ADDR")), 1 / 4
        elif request.user.is_authenticated:
            key, share = ("user", request.user.pk), 1.0
        else:
            share = _SHARE_OF_STRANGERS.get(request.method or "", 1 / 40)
            key = (str(share), request.META.get("REMOTE_ADDR"))
        with self.lock:
            if time.monotonic() - self.since_s >= 60:
                self.counts, self.since_s = Counter(), time.monotonic()
            self.counts[key] += 1
            over = self.counts[key] - max(int(limit := share * settings.REQUESTS_PER_MINUTE), 1)
        if over <= 0:
            return None
        if over == 1:
            logger.warning("%s has passed %g requests a minute.", key[1], limit)
        response = refusal(request, 429, f"That is more than {limit:g} requests a minute. Try again in a minute.")
        response["Retry-After"] = str(max(round(self.since_s + 60 - time.monotonic()), 1))
        return response

    def _past_size(self, request: HttpRequest) -> HttpResponse | None:
        length = request.META.get("CONTENT_LENGTH") or ""
        if length.isdigit() and int(length) > settings.MAX_REQUEST_BYTES:
            return refusal(
                request, 413, f"One request may carry {settings.MAX_REQUEST_BYTES // 1024**2} MiB. Send it in parts."
            )
        try:
            if request.method == "POST" and request.user.is_authenticated:
                request.POST  # noqa: B018 (reads the body)
        except TooManyFilesSent:
            return refusal(
                request, 413, f"One request may carry {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files. Send an archive."
            )
        except (RequestDataTooBig, TooManyFieldsSent):
            return refusal(request, 413, "The form holds too much text. Send it as a file.")
        except OSError as error:
            logger.error("A request could not be read: %s", error)
            return refusal(
                request, 507, f"The server could not take the files: {error.strerror}. Tell its administrator."
            )
        return None
