from functools import cache

import pytest
from released.recordings import RECORDINGS


@pytest.fixture(params=RECORDINGS, ids=str)
def recording(request):
    return request.param


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    return cache(lambda recording: recording.unpack(tmp_path_factory.mktemp("recording")))
