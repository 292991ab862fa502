"""Running the files of `scripts/` with the code of one checkout."""

import json
import subprocess
import sys
from pathlib import Path

from tests.services import clean_environment

SCRIPTS = Path(__file__).parent / "scripts"


def run_script(checkout, name, folder, *arguments):
    """Runs the script in the folder, whose `data` is its site, and returns the JSON that it writes."""
    answer = folder / "answer.json"
    command = [sys.executable, SCRIPTS / name, answer, *arguments]
    environment = clean_environment() | {"PYTHONPATH": str(checkout), "LINKCAL_DATA": str(folder / "data")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(answer.read_text())


def values_by_key(document, key=""):
    """Returns each plain value of a JSON document with its path, such as ("links[].c_ns", 5.0)."""
    if isinstance(document, dict):
        return [pair for name, part in document.items() for pair in values_by_key(part, f"{key}.{name}")]
    if isinstance(document, list) and document:
        return [pair for item in document for pair in values_by_key(item, f"{key}[]")]
    return [(key, document)]
