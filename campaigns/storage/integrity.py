"""Whether every file that the database names is in the store, and every stored file matches its hash."""

import json
import re
from collections.abc import Iterator

from django.apps.registry import Apps

from campaigns.storage import store
from processing.errors import InputError


def named_hashes(apps: Apps) -> dict[str, str]:
    """With a name for each. `apps` may be that of an earlier release, which lacks some of the tables."""
    found: dict[str, str] = {}
    for model in apps.get_app_config("campaigns").get_models():
        for field in model._meta.concrete_fields:
            values = model._base_manager.values_list(field.name, flat=True)
            if field.name in ("sha256", "picture_sha256") and model.__name__ != "Token":
                has_name = any(other.name == "name" for other in model._meta.concrete_fields)
                rows = model._base_manager.values_list(field.name, "name" if has_name else "pk")
                found |= {sha256: f"{model._meta.verbose_name} {name}" for sha256, name in rows.iterator() if sha256}
            elif field.name in ("files", "products", "temperature_log"):
                mentioned = (
                    sha256
                    for value in values.iterator()
                    for sha256 in re.findall(r'"([0-9a-f]{64})"[]},]', json.dumps(value))
                )
                found = dict.fromkeys(mentioned, f"an input of a {model._meta.verbose_name}") | found
    return found


def checked_files(named: dict[str, str], faults: list[str]) -> Iterator[tuple[str, bytes]]:
    """Every sound file with its hash. The others are added to `faults`."""
    for sha256 in sorted({*named, *store.hashes()}):
        try:
            yield sha256, store.get(sha256, f"{sha256} ({named.get(sha256, 'not in use')})")
        except InputError as error:
            faults.append(f"{error.file}: {error.cause}")
