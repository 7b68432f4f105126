"""Seeded flows with given statistics, for a case whose real record is not to be had."""

import numpy as np

from jaxres.study.forms import StandIn


def stand_in_factors(spec: StandIn, cv: np.ndarray) -> np.ndarray:
    """Lognormal factors of mean one, with this coefficient of variation each period and a lag-one memory.

    NumPy's frozen `RandomState` draws them, so a stored study keeps its record whatever the precision or JAX version.
    """
    noise = np.random.RandomState(spec.seed).standard_normal(len(cv))
    if spec.follows is not None:
        leader = np.random.RandomState(spec.follows).standard_normal(len(cv))
        noise = spec.correlation * leader + np.sqrt(1 - spec.correlation**2) * noise
    fresh = np.sqrt(1 - spec.lag_one**2)
    for period in range(1, len(noise)):
        noise[period] = spec.lag_one * noise[period - 1] + fresh * noise[period]
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * noise - variance / 2)
