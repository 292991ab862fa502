"""Whether every file that the database names is in the store, and every stored file matches its hash."""

import json
import re
from collections.abc import Iterator

from django.apps.registry import Apps
from django.db.models import Model

from campaigns.storage import store
from processing.errors import InputError


def named_hashes(apps: Apps) -> dict[str, str]:
    """Returns a description of each file that the database names, by its SHA-256.

    `apps` may be that of an earlier release, which lacks some of the tables.
    """
    descriptions: dict[str, str] = {}
    for model in apps.get_app_config("campaigns").get_models():
        for field in model._meta.concrete_fields:
            if field.name in ("sha256", "picture_sha256") and model.__name__ != "Token":  # a token's is of no file
                descriptions |= _hashes_in_column(model, field.name)
            elif field.name in ("files", "products", "temperature_log"):
                for sha256 in _hashes_in_json(model, field.name):
                    descriptions.setdefault(sha256, f"an input of a {model._meta.verbose_name}")
    return descriptions


def _hashes_in_column(model: type[Model], field_name: str) -> dict[str, str]:
    has_name = any(field.name == "name" for field in model._meta.concrete_fields)
    rows = model._base_manager.values_list(field_name, "name" if has_name else "pk")
    return {sha256: f"{model._meta.verbose_name} {name}" for sha256, name in rows.iterator() if sha256}


def _hashes_in_json(model: type[Model], field_name: str) -> Iterator[str]:
    """Yields the hashes among the values of a JSON field. A key is followed by a colon, and so does not match."""
    for document in model._base_manager.values_list(field_name, flat=True).iterator():
        yield from re.findall(r'"([0-9a-f]{64})"[]},]', json.dumps(document))


def checked_files(named: dict[str, str], faults: list[str]) -> Iterator[tuple[str, bytes]]:
    """Yields the hash and content of every sound file. A message for each other file is added to `faults`."""
    for sha256 in sorted({*named, *store.hashes()}):
        try:
            yield sha256, store.get(sha256, f"{sha256} ({named.get(sha256, 'not in use')})")
        except InputError as error:
            faults.append(f"{error.file}: {error.cause}")
