"""File storage in which a file is either whole or absent."""

import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage

_DRAFT_SUFFIX = ".part"
_ABANDONED_AFTER_S = 86400


class AtomicFileSystemStorage(FileSystemStorage):
    """Writes each file as a draft and then renames it.

    Names are hashes, so two writers of one name write the same bytes and either may win.
    """

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def remove_abandoned_drafts(self) -> None:
        """Removes the old drafts that killed writers have left behind."""
        for draft in Path(self.location).glob(f"*/*{_DRAFT_SUFFIX}"):
            with suppress(OSError):  # its writer, or another process, was quicker
                if draft.stat().st_mtime < time.time() - _ABANDONED_AFTER_S:
                    draft.unlink()

    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(dir=path.parent, suffix=_DRAFT_SUFFIX)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.writelines(content.chunks())
                file.flush()
                os.fsync(file.fileno())
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
        return name
