import bz2
import gzip
import io
import lzma
import tarfile

import ncompress
import pytest

import processing
from processing import InputError
from processing.formats.files import sources
from processing.formats.files.sources import unpack
from processing.formats.inspection import inspect_source
from tests.samples import MJD, day, zipped

DAY = day(refsys=lambda epoch: epoch**3, epochs=80).encode()


def tarred(members, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def verdicts(content):
    return [inspect_source(source) for source in unpack("sent", content)]


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        ncompress.compress,
        lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]),
        lambda data: zipped({"a/day.gz": gzip.compress(data), "__MACOSX/a/._day.gz": b"\0\5"}),
        lambda data: tarred({"inner.zip": zipped({"../../day": data})}, "w:gz"),
    ],
)
def test_packing_is_told_from_the_content(pack):
    assert [source.content for source in unpack("any name", pack(DAY))] == [DAY]


@pytest.mark.parametrize("pack", [gzip.compress, ncompress.compress, bytes])
def test_a_cut_file_gives_its_first_part_and_says_so(pack):
    [verdict] = verdicts(pack(DAY)[:-200])
    assert 100 < verdict.records < 160
    assert "cut short" in verdict.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (gzip.compress(b""), "empty"),
        (zipped({}), "archive is empty"),
        (DAY[:200], "cut short in its header"),
        (bz2.compress(DAY)[:-50], "cut short"),
        (zipped({"day": DAY})[:-30], "cut short"),
        (b"\x1f\x8b" + bytes(50), "damaged"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><html>Sign in", "HTML"),
        (bytes(range(256)), "binary"),
        (b"Dear colleague,\nhere are the files.", "neither CGGTTS"),
        (zipped({"[Content_Types].xml": ""}), "Office document"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_names_its_cause(content, cause):
    assert cause in verdicts(content)[0].error


def test_a_bad_member_does_not_cost_the_others():
    found = verdicts(zipped({"a": b"", "b": DAY, "c.gz": b"\x1f\x8bnonsense", "d": DAY}))
    assert [(verdict.path, verdict.records) for verdict in found] == [
        ("sent/a", 0), ("sent/b", 160), ("sent/c.gz", 0), ("sent/d", 160)
    ]  # fmt: skip
    assert list(found[1].hours_by_mjd) == [MJD]


@pytest.mark.parametrize("lost", [9000, len(DAY) + 300])
def test_a_cut_tar_keeps_its_whole_members(lost):
    whole = tarred({"a": DAY, "b": DAY}).rstrip(b"\0")
    first, second = verdicts(whole[:-lost])
    assert first.records == 160
    assert "cut short" in second.error


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, ncompress.compress, lambda data: zipped({"a": data})])
def test_expansion_is_bounded(pack, monkeypatch):
    monkeypatch.setattr(sources, "MAX_EXPANDED_BYTES", 2**20)
    assert "more than 1 MiB" in verdicts(pack(bytes(2**21)))[0].error


def test_paths_may_be_folders_or_globs_and_must_exist(tmp_path):
    (tmp_path / "lab [1]").mkdir()
    (tmp_path / "lab [1]" / "day").write_bytes(DAY)
    for path in (tmp_path / "lab [1]", tmp_path / "*" / "d*"):
        assert [verdict.records for verdict in processing.inspect(path)] == [160]
    with pytest.raises(InputError, match="No such file"):
        processing.read_cggtts(tmp_path / "absent")
