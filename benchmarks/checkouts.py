"""Running the `linkcal` command of this checkout, or of an earlier commit from its git history."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

THIS_CHECKOUT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "726181725ba04bf00dc685883d9e1bbe54c2049b"


def has_commit(commit: str) -> bool:
    """Tells whether the git history reaches this commit. A shallow clone or an unpacked archive does not."""
    try:
        lookup = subprocess.run(["git", "cat-file", "-e", commit], cwd=THIS_CHECKOUT, capture_output=True, check=False)
    except FileNotFoundError:
        return False
    return lookup.returncode == 0


def unpack_commit(commit: str, folder: Path) -> Path:
    """Writes the commit's files into the folder, and returns the folder."""
    archive = subprocess.run(["git", "archive", commit], cwd=THIS_CHECKOUT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def copy_of_this_checkout(folder: Path) -> Path:
    """Copies the packages, so that both sides run from a fresh folder and this one gets no compiled files."""
    for package in ("processing", "webapp"):
        shutil.copytree(THIS_CHECKOUT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def run_linkcal(checkout: Path, *arguments: object) -> subprocess.CompletedProcess[str]:
    """Runs that checkout's command as a process of its own, with the packages that are installed here."""
    command = [sys.executable, "-m", "webapp", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, check=False)
