import numpy as np
import pytest

from jaxres import InputError
from jaxres.cases.functions import FUNCTIONS
from jaxres.runner.improvement import improvement


def test_gains_on_kita_reach_the_front_and_vanish_on_it():
    problem = FUNCTIONS["kita"].problem()
    found = improvement(problem, [[1, 6], [0, 6.5]], trials=20_000)
    # From (5, 7.5): f1 is greatest at x = 0, and f2 where the front has f1 = 5.
    x = max(np.roots([1, 1 / 6, -1.5]))
    np.testing.assert_allclose(found.gain, [[1.5, x / 3], [0, 0]], atol=0.01)
    assert found.relative[0, 0] == pytest.approx(1.5 / 6.5, abs=0.01)
    np.testing.assert_allclose(found.x[0], [[0, 6.5], [x, 6.5 - x / 6]], atol=0.02)
    with pytest.raises(InputError, match="finite"):
        improvement(problem, [[np.nan, 1], [0, 0]])
