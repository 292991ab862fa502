import pytest

from tests.untidy.standard import standard


@pytest.fixture
def trip(tmp_path):
    return standard(tmp_path)
