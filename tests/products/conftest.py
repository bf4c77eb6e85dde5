import pytest
import QuantLib as ql
from products import quantlib_peer as peer
from products.quantlib_peer import MARKET, Terms, day
from products.setups import TODAY


@pytest.fixture(scope="session")
def curves():
    names = [("USD", "gov"), ("USD", "swap"), ("EUR", "swap"), ("JPY", "swap")]
    return {name: peer.curve(MARKET, *name) for name in names}


@pytest.fixture
def terms(request):
    ql.Settings.instance().evaluationDate = day(TODAY)
    return Terms(list(request.node.name.encode()), TODAY)
