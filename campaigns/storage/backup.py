"""A whole site as one zip: manifest.json, a JSON-lines file per table, and the stored files under their hashes.

The tables are those of the migration that the manifest names, so a later release restores them and then migrates.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

from django.apps.registry import Apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from campaigns.storage import store
from campaigns.storage.integrity import checked_files, named_hashes
from processing.errors import InputError
from processing.version import __version__

FORMAT_VERSION = 1
_APP = "campaigns"
_LEFT_OUT = ("worker", "user_groups", "user_user_permissions")  # signs of life, and tables of Django's that are unused


@dataclass(frozen=True)
class Contents:
    """This counts the rows and files that a backup holds."""

    rows: int
    files: int
    faults: tuple[str, ...] = ()  # files that could not be included


def present_state() -> tuple[str, Apps]:
    """Returns the name of the last migration that the database has had, and the models as they were then."""
    loader = MigrationExecutor(connection).loader
    applied = [name for app, name in loader.applied_migrations if app == _APP]
    if not applied:
        raise InputError("There is no site here.", remedy="Check --data and LINKCAL_DATABASE_URL.")
    return max(applied), _models_at(max(applied))


def write_backup(path: Path) -> Contents:
    """Writes a backup of the site, which may be running. The file appears at `path` only when it is whole."""
    migration, apps = present_state()
    draft = path.with_name(f"{path.name}.part")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)  # only its owner may read it
        with os.fdopen(descriptor, "wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                contents = _write_site(archive, migration, apps)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"The backup cannot be written: {error.strerror}.", file=str(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    return contents


def _write_site(archive: zipfile.ZipFile, migration: str, apps: Apps) -> Contents:
    with _one_moment():
        row_counts = {name: _write_table(archive, name, model) for name, model in _tables(apps).items()}
        named = named_hashes(apps)
    # A file is stored before the row that names it, and never changes. So the files are copied after the rows.
    hashes = []
    faults: list[str] = []
    for sha256, content in checked_files(named, faults):
        archive.writestr(f"files/{sha256}", content)
        hashes.append(sha256)
    manifest = {
        "format_version": FORMAT_VERSION,
        "linkcal": __version__,
        "migration": migration,
        "made_at": timezone.now().isoformat(),
        "rows": row_counts,
        "files": hashes,
    }
    archive.writestr("manifest.json", json.dumps(manifest))
    return Contents(rows=sum(row_counts.values()), files=len(hashes), faults=tuple(faults))


def restore(path: Path) -> Contents:
    """Restores a backup into a site that has no records. If that fails, the site still has none."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format_version"] > FORMAT_VERSION:
                raise InputError(f"It is of Linkcal {manifest['linkcal']}.", remedy="Upgrade Linkcal.", file=str(path))
            tables = _tables(_models_at(manifest["migration"]))
            _refuse_records()
            _restore_files(archive, manifest["files"])
            call_command("migrate", _APP, manifest["migration"], interactive=False, verbosity=0)
            _restore_tables(archive, tables, manifest["rows"])
    except OSError as error:
        raise InputError(f"It cannot be restored: {error.strerror}.", file=str(path)) from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, json.JSONDecodeError) as error:
        raise InputError(f"It is no whole backup of Linkcal's: {error}.", file=str(path)) from error
    call_command("migrate", interactive=False, verbosity=0)
    return Contents(rows=sum(manifest["rows"].values()), files=len(manifest["files"]))


def _restore_files(archive: zipfile.ZipFile, hashes: list[str]) -> None:
    for sha256 in hashes:
        if store.put(archive.read(f"files/{sha256}")) != sha256:
            raise zipfile.BadZipFile(f"the file {sha256} does not match its hash")


def _restore_tables(
    archive: zipfile.ZipFile, tables: dict[str, type[models.Model]], row_counts: dict[str, int]
) -> None:
    with transaction.atomic():
        for name, model in tables.items():
            if _read_table(archive, name, model) != row_counts[name]:
                raise zipfile.BadZipFile(f"the table {name} lacks rows")
        with connection.cursor() as cursor:  # so that new rows get ids after those restored
            for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
                cursor.execute(statement)


def _models_at(migration: str) -> Apps:
    loader = MigrationExecutor(connection).loader
    if (_APP, migration) not in loader.graph.nodes:
        raise InputError(
            f"The records are of a later Linkcal, with the migration {migration}.", remedy="Upgrade Linkcal."
        )
    return loader.project_state((_APP, migration)).apps


def _tables(apps: Apps) -> dict[str, type[models.Model]]:
    """A backup has the database's own names of tables and columns, which stay when a class or a field is renamed."""
    all_models = apps.get_app_config(_APP).get_models(include_auto_created=True)
    by_table = {model._meta.db_table.removeprefix(f"{_APP}_"): model for model in all_models}
    return {name: model for name, model in by_table.items() if name not in _LEFT_OUT}


def _refuse_records() -> None:
    is_migrated = any(name.startswith(f"{_APP}_") for name in connection.introspection.table_names())
    if is_migrated and any(model._base_manager.exists() for model in _tables(present_state()[1]).values()):
        raise InputError(
            "This site has records, and a backup would mix with them.",
            remedy="Restore into a new data folder or database.",
        )


@contextmanager
def _one_moment() -> Iterator[None]:
    """Lets the block read the database as it was at one moment. Unlike `atomic` on SQLite, it holds up no writer."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("BEGIN DEFERRED")
        else:
            cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _write_table(archive: zipfile.ZipFile, name: str, model: type[models.Model]) -> int:
    count = 0
    with archive.open(f"tables/{name}.jsonl", "w", force_zip64=True) as table:
        columns = {field.attname: field.column for field in model._meta.concrete_fields}
        for values in model._base_manager.order_by("pk").values().iterator(200):
            row = {columns[attribute]: value for attribute, value in values.items()}
            table.write(json.dumps(row, default=datetime.isoformat).encode() + b"\n")
            count += 1
    return count


def _read_table(archive: zipfile.ZipFile, name: str, model: type[models.Model]) -> int:
    for field in model._meta.concrete_fields:
        if isinstance(field, models.DateTimeField):
            # The backup's dates must stand. These models are copies from the migrations, so the site's are untouched.
            field.auto_now = False
            field.auto_now_add = False
    count = 0
    attributes = {field.column: field.attname for field in model._meta.concrete_fields}
    with archive.open(f"tables/{name}.jsonl") as table:
        while rows := [json.loads(line) for line in islice(table, 200)]:
            batch = [model(**{attributes[column]: value for column, value in row.items()}) for row in rows]
            count += len(model._base_manager.bulk_create(batch))
    return count
