import pytest

from support.interpreters import lay_out


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return lay_out(tmp_path_factory.mktemp("micropython"))
