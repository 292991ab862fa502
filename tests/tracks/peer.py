"""RTKLIB's rnx2rtkp, as an independent program."""

import gzip
import shutil
import subprocess

import hatanaka
import pytest

needs_rtklib = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="needs Debian's rtklib")


def rnx2rtkp(folder, paths, *options):
    """Returns the lines of its solution. Its trace is in `out.pos.trace`."""
    for number, path in enumerate(paths):
        content = gzip.decompress(path.read_bytes())
        (folder / f"{number}.rnx").write_bytes(hatanaka.crx2rnx(content) if ".crx" in path.name else content)
    names = [f"{number}.rnx" for number in range(len(paths))]
    subprocess.run(
        ["rnx2rtkp", "-sys", "G,R,E,C", *options, "-o", "out.pos", *names], cwd=folder, check=True, capture_output=True
    )
    return [line.split() for line in (folder / "out.pos").read_text().splitlines() if not line.startswith("%")]
