import pytest
from support.desks import Desks


@pytest.fixture
def desks(tmp_path):
    return Desks(tmp_path)
