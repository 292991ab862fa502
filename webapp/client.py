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

_BATCH_FILES = 100
_BATCH_BYTES = 50e6
_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")
_TEMPORARY_STATUSES = (429, 502, 503, 504)
_ATTEMPTS = 3
_TIMEOUT_S = 300


@dataclass
class Outcome:
    """What an upload did: the names of the files sent, the number skipped, and the ids of the jobs that read them."""

    sent: list[str] = field(default_factory=list)
    skipped: int = 0
    jobs: list[int] = field(default_factory=list)


class Client:
    """Talks to one site's API with one token."""

    def __init__(self, url: str, token: str) -> None:
        address = urlsplit(url)
        is_local_http = address.scheme == "http" and address.hostname in _THIS_MACHINE
        if address.scheme != "https" and not is_local_http:
            raise InputError(f'"{url}" is no https address, so the token would not be safe.')
        if not re.fullmatch(r"[\w-]+", token, re.ASCII):
            raise InputError("The token has characters that no token has.", remedy="Copy it again.")
        self.base = f"{url.rstrip('/')}/api/v1/"
        self.token = token

    def receiver_id(self, name: str) -> int:
        """Returns the site's id of the one receiver that is named as CODE or LAB:CODE."""
        ids = {f"{entry['laboratory']}:{entry['code']}": int(entry["id"]) for entry in self._ask("receivers")}
        matches = [full_name for full_name in ids if name in (full_name, full_name.rpartition(":")[2])]
        if len(matches) != 1:
            choices = listed(matches or ids, 12) or "none"
            raise InputError("Give --visit, or one --receiver.", remedy=f"You have {choices}.")
        return ids[matches[0]]

    def send_new(self, route: str, paths: Iterable[str], receiver: str | None) -> Outcome:
        """Sends in batches the files that the site lacks. A file that someone has withdrawn is not sent again."""
        uploads = self._ask(route)
        known_hashes = {
            upload["sha256"] for upload in uploads if not receiver or upload["receiver"] in (receiver, None)
        }
        files = [path for pattern in paths for path in files_named(pattern, Path())]
        outcome = Outcome()
        batch: list[tuple[str, bytes]] = []
        for path in files:
            content = _read(path)
            sha256 = hashlib.sha256(content).hexdigest()
            if sha256 in known_hashes or not content:
                outcome.skipped += 1
                continue
            if batch and not _has_room(batch, content):
                self._send(route, batch, receiver, outcome)
                batch = []
            known_hashes.add(sha256)
            batch.append((path.name, content))
        if batch:
            self._send(route, batch, receiver, outcome)
        return outcome

    def _send(self, route: str, batch: list[tuple[str, bytes]], receiver: str | None, outcome: Outcome) -> None:
        """Posts one batch as a multipart form, and notes it in the outcome."""
        boundary = secrets.token_hex(16)
        parts = [(f"name=\"files\"; filename*=UTF-8''{quote(printable(name))}", content) for name, content in batch]
        if receiver:
            parts.append(('name="receiver"', receiver.encode()))
        body = b"".join(
            f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + content + b"\r\n"
            for head, content in parts
        )
        answer = self._ask(route, body + f"--{boundary}--\r\n".encode(), f"multipart/form-data; boundary={boundary}")
        outcome.sent += [name for name, _ in batch]
        outcome.jobs.append(answer["id"])

    def _ask(self, route: str, body: bytes | None = None, content_type: str = "") -> Any:
        """Returns the site's JSON answer, and tries again after a temporary fault.

        Sending a file twice is harmless, because the site marks it as a repeat.
        """
        request = Request(self.base + route, body, {"Content-Type": content_type} if body else {})
        request.add_unredirected_header("Authorization", f"Bearer {self.token}")
        for attempt in range(_ATTEMPTS):
            try:
                with urlopen(request, timeout=_TIMEOUT_S) as response:
                    return json.load(response)
            except HTTPError as error:
                cause = f"The site answers {error.code}: {_detail(error)}"
                if error.code not in _TEMPORARY_STATUSES:
                    break
                pause_s = 60 if error.code == 429 else 2
            except (OSError, HTTPException) as error:
                cause = f"The site cannot be reached: {getattr(error, 'reason', error)}."
                pause_s = 1
            except ValueError:
                raise InputError("The answer is not that of Linkcal's API.", remedy="Check --url.") from None
            if attempt + 1 < _ATTEMPTS:
                time.sleep(pause_s)
        raise InputError(cause, file=self.base + route)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.", file=str(path)) from error


def _has_room(batch: list[tuple[str, bytes]], new_content: bytes) -> bool:
    size_bytes = len(new_content) + sum(len(content) for _, content in batch)
    return len(batch) < _BATCH_FILES and size_bytes <= _BATCH_BYTES


def _detail(error: HTTPError) -> str:
    try:
        return str(json.load(error)["detail"])
    except (ValueError, KeyError, TypeError, OSError):
        return f"{error.reason}."
