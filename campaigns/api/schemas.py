"""What the API answers. A docstring on one of these classes would become part of the public OpenAPI schema."""

from datetime import datetime
from typing import Any, Literal

from ninja import Schema


class Refusal(Schema):
    detail: str


class JobState(Schema):
    id: int
    kind: str
    state: Literal["queued", "running", "waiting", "done", "failed", "cancelled"]
    progress: float
    step: str
    failure: str


class VisitEntry(Schema):
    id: int
    trip_id: int
    number: int
    laboratory: str
    start_mjd: float
    end_mjd: float
    receivers: list[str]


class TripEntry(Schema):
    id: int
    name: str
    state: Literal["draft", "submitted", "approved"]
    cal_id: str
    approved_revision_id: int | None


class UploadEntry(Schema):
    name: str
    sha256: str
    size_bytes: int
    receiver: str | None
    uploaded_at: datetime


class FileVerdict(Schema):
    name: str
    sha256: str
    receiver: str | None
    format: str
    first_mjd: float | None
    last_mjd: float | None
    in_use: bool
    error: str
    warnings: list[str]


class Results(Schema):
    stale: bool
    approved: bool
    result: dict[str, Any]


class ReceiverEntry(Schema):
    id: int
    code: str
    laboratory: str


class DelaysEntry(Schema):
    from_mjd: float
    kind: Literal["INT", "SYS", "TOT"]
    int_ns: dict[str, float]
    u_ns: dict[str, float]
    cab_ns: float | None
    ref_ns: float | None
    cal_id: str
