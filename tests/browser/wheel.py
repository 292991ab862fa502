"""The package as users install it, away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[2]


def install_wheel(folder):
    """Builds the wheel, installs it in a new environment in the folder, and returns its `linkcal` program."""
    left_out = shutil.ignore_patterns(".*", "linkcal*-d*", "*.egg-info", "build")
    source = shutil.copytree(ROOT, folder / "source", ignore=left_out)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, source], check=True)
    shutil.rmtree(source)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    subprocess.run(
        [*pip, "--python", folder / "venv/bin/python", "install", "--no-deps", *folder.glob("*.whl")], check=True
    )
    # The dependencies are borrowed; the checkout is not, since a folder named in a .pth file runs no .pth of its own.
    (next(folder.glob("venv/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return str(folder / "venv/bin/linkcal")
