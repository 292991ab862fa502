import pytest

from benchmarks.checkouts import FIRST_RELEASE, has_commit, unpack_commit


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """Returns a folder with the files of the first release."""
    if not has_commit(FIRST_RELEASE):
        pytest.skip(f"the git history here does not reach the release {FIRST_RELEASE[:7]}")
    return unpack_commit(FIRST_RELEASE, tmp_path_factory.mktemp("release"))
