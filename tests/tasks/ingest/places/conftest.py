import pytest
from support.servers import keep_clients_to_themselves


@pytest.fixture(autouse=True)
def _own_credentials(monkeypatch, tmp_path):
    keep_clients_to_themselves(monkeypatch, tmp_path)
