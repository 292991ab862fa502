"""Runs commands in one process, and writes the JSON of each. The release and the present code both run it.

python run_commands.py OUT.json COMMAND...
"""

import io
import json
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path

from webapp.cli import main


def document_of(command):
    with redirect_stdout(io.StringIO()) as output:
        status = main([*shlex.split(command), "--json"])
    assert status == 0, command
    return json.loads(output.getvalue())


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps({command: document_of(command) for command in sys.argv[2:]}))
