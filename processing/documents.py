"""Results as JSON documents, the same from the command line and from the site."""

from dataclasses import fields, is_dataclass
from typing import Any

from processing.wording import printable


def as_document(record: Any) -> Any:
    """Returns a record as plain dicts and lists. The series behind a result are left out: they go as CSV."""
    if is_dataclass(record):
        names = [field.name for field in fields(record) if field.name != "series"]
        names += getattr(record, "DERIVED_KEYS", ())
        return {name: as_document(getattr(record, name)) for name in names}
    if isinstance(record, dict):
        return {str(key): as_document(value) for key, value in record.items()}
    if isinstance(record, list | tuple):
        return [as_document(item) for item in record]
    return printable(record) if isinstance(record, str) else record  # PostgreSQL stores no NUL
