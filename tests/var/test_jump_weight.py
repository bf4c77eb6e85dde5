"""A jump is doubted for as long as some method feels it."""

import math
from datetime import date

import pytest

from varflow.settings.project import Settings
from varflow.var.jump_weight import still_weighs


@pytest.mark.parametrize(
    ("var", "last_age"),
    [
        # 0.06 × 0.94^k × ln(4)² falls below a fiftieth of 2% squared at k = 154.8.
        ({"methods": ["parametric"]}, 154),
        ({"methods": ["parametric"], "parametric": {"dataset": "regulatory"}}, 249),
        ({"methods": ["parametric", "historical"], "history": 500}, 499),
    ],
)
def test_a_jump_weighs_until_the_last_method_forgets_it(var, last_age):
    weighs = [
        still_weighs(date(2024, 1, 2), math.log(4), age, Settings(var=var))
        for age in (0, last_age, last_age + 1)
    ]
    assert weighs == [True, True, False]
