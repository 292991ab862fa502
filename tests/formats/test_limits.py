"""Files that would exhaust a machine, each inspected in a process with little memory and time."""

import bz2
import gzip
import io
import lzma
import os
import resource
import subprocess
import tarfile
import zipfile

import ncompress
import pytest

from processing.formats.files.sources import unpack
from tests.samples import day, zipped
from tests.site import LINKCAL

ZEROS = bytes(16 * 1024**2)


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)}) if depth else day()


def with_bzip2():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a", ZEROS)
    return buffer.getvalue()


def understated():
    content = bytearray(zipped({"a": ZEROS * 12}))
    content[(at := content.rindex(b"PK\x01\x02") + 24) : at + 4] = (1000).to_bytes(4, "little")
    return bytes(content)


def tar_of_one(size):
    info = tarfile.TarInfo("a")
    info.size = size
    return gzip.compress(info.tobuf()) + gzip.compress(ZEROS) * 200


BOMBS = {
    "gzip": (lambda: gzip.compress(ZEROS) * 300, "expands to more than"),
    "gzip past the largest file": (
        lambda: gzip.compress(os.urandom(12 * 1024**2), 1) + gzip.compress(ZEROS) * 100,
        "more than 1024 MiB",
    ),
    "bzip2": (lambda: bz2.compress(ZEROS) * 4000, "more than 64 MiB"),
    "xz": (lambda: lzma.compress(ZEROS, preset=0) * 200, "more than 64 MiB"),
    ".Z": (lambda: ncompress.compress(ZEROS * 8), "more than 64 MiB"),
    "zip": (lambda: zipped({"a": ZEROS * 8}), "more than 64 MiB"),
    "zip of bombs": (
        lambda: zipped(dict.fromkeys(map(str, range(500)), bz2.compress(ZEROS) * 8)),
        "expands to more than",
    ),
    "zip that understates": (understated, "cannot be unpacked"),
    "zip with bzip2": (with_bzip2, "with deflate"),
    "tar": (lambda: tar_of_one(3 * 1024**3), "expands to more than"),
    "members": (lambda: zipped(dict.fromkeys(map(str, range(20_001)), "")), "more than 20000 files"),
    "nesting": (lambda: nested(6), "more than 4 deep"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (500 * 1024**2,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.long
@pytest.mark.parametrize("name", BOMBS)
def test_a_quick_clear_refusal(tmp_path, name):
    make, cause = BOMBS[name]
    (tmp_path / "file").write_bytes(make())
    done = subprocess.run(
        [LINKCAL, "inspect", tmp_path / "file"], preexec_fn=cap, capture_output=True, text=True, check=False
    )
    assert done.returncode == 2, done.stderr[-500:]
    assert cause in done.stderr, done.stderr[-500:]


def test_member_names_never_become_paths(tmp_path, linkcal):
    (tmp_path / "a.zip").write_bytes(content := zipped({"../../escaped": day(), "/absolute": day()}))
    assert len(list(unpack("a.zip", content))) == 2
    assert linkcal("rewrite", tmp_path / "a.zip", "--out", tmp_path / "in" / "out", "--cab", 1).status == 0
    assert sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()) == [
        "a.zip",
        "in/out/absolute",
        "in/out/escaped",
    ]
