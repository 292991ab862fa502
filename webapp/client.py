"""The API's client behind `linkcal upload`. It loads no Django."""

import hashlib
import json
import re
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit
from urllib.request import Request, urlopen

from processing.errors import InputError
from processing.formats.files.sources import files_named
from processing.wording import listed, printable

_BATCH_FILES, _BATCH_BYTES = 100, 50e6
_ATTEMPTS = 3
_TIMEOUT_S = 300


@dataclass
class Outcome:
    sent: list[str] = field(default_factory=list)
    skipped: int = 0
    jobs: list[int] = field(default_factory=list)


class Client:
    def __init__(self, url: str, token: str) -> None:
        address = urlsplit(url)
        if address.scheme != "https" and (address.scheme, address.hostname in ("127.0.0.1", "localhost", "::1")) != (
            "http",
            True,
        ):
            raise InputError(f'"{url}" is no https address, so the token would not be safe.')
        if not re.fullmatch(r"[\w-]+", token, re.ASCII):
            raise InputError("The token has characters that no token has.", remedy="Copy it again.")
        self.base, self.token = f"{url.rstrip('/')}/api/v1/", token

    def receiver_id(self, name: str) -> int:
        known = {f"{one['laboratory']}:{one['code']}": int(one["id"]) for one in self._ask("receivers")}
        if len(named := [key for key in known if name in (key, key.rpartition(":")[2])]) != 1:
            raise InputError(
                "Give --visit, or one --receiver.", remedy=f"You have {listed(named or known, 12) or 'none'}."
            )
        return known[named[0]]

    def send_new(self, route: str, paths: Iterable[str], receiver: str | None) -> Outcome:
        """A file that someone has withdrawn is not sent again either."""
        known = {one["sha256"] for one in self._ask(route) if not receiver or one["receiver"] in (receiver, None)}
        outcome, batch = Outcome(), list[tuple[str, bytes]]()
        for path in [path for pattern in paths for path in files_named(pattern, Path())]:
            try:
                content = path.read_bytes()
            except OSError as error:
                raise InputError(f"It cannot be opened: {error.strerror}.", file=str(path)) from error
            if (sha256 := hashlib.sha256(content).hexdigest()) in known or not content:
                outcome.skipped += 1
                continue
            if batch and (
                len(batch) >= _BATCH_FILES or len(content) + sum(len(one) for _, one in batch) > _BATCH_BYTES
            ):
                self._send(route, batch, receiver, outcome)
            known.add(sha256)
            batch.append((path.name, content))
        if batch:
            self._send(route, batch, receiver, outcome)
        return outcome

    def _send(self, route: str, batch: list[tuple[str, bytes]], receiver: str | None, outcome: Outcome) -> None:
        boundary = secrets.token_hex(16)
        parts = [(f"name=\"files\"; filename*=UTF-8''{quote(printable(name))}", content) for name, content in batch]
        parts += [('name="receiver"', receiver.encode())] if receiver else []
        body = b"".join(
            f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + content + b"\r\n"
            for head, content in parts
        )
        answer = self._ask(route, body + f"--{boundary}--\r\n".encode(), f"multipart/form-data; boundary={boundary}")
        outcome.sent += [name for name, _ in batch]
        outcome.jobs.append(answer["id"])
        batch.clear()

    def _ask(self, route: str, body: bytes | None = None, content_type: str = "") -> Any:
        """Sending twice is harmless: the site marks a repeat."""
        request = Request(self.base + route, body, {"Content-Type": content_type} if body else {})
        request.add_unredirected_header("Authorization", f"Bearer {self.token}")
        for attempt in range(_ATTEMPTS):
            try:
                with urlopen(request, timeout=_TIMEOUT_S) as response:
                    return json.load(response)
            except HTTPError as error:
                cause = f"The site answers {error.code}: {_detail(error)}"
                if error.code not in (429, 502, 503, 504):
                    break
                pause_s = 60 if error.code == 429 else 2
            except (OSError, HTTPException) as error:
                cause, pause_s = f"The site cannot be reached: {getattr(error, 'reason', error)}.", 1
            except ValueError:
                raise InputError("The answer is not that of Linkcal's API.", remedy="Check --url.") from None
            time.sleep(pause_s * (attempt + 1 < _ATTEMPTS))
        raise InputError(cause, file=self.base + route)


def _detail(error: HTTPError) -> str:
    try:
        return str(json.load(error)["detail"])
    except (ValueError, KeyError, TypeError, OSError):
        return f"{error.reason}."
