"""The `dez` and `feitsui` cases in NumPy, vectorised over the population. Both return costs to minimise."""

import numpy as np
from numpy.polynomial.polynomial import polyval

DEZ_LEVEL = (249.83364, 0.0587205, -1.37e-5, 1.562e-9)
DEZ_MW_PER_HM3_M = 9.81 * 0.9 * 1000 / (30 * 86400) / 0.417
FEITSUI_TURBINE, FEITSUI_PEAKING = 71 * 0.0864, 17.75 * 0.0864


def dez(x: np.ndarray, data: dict[str, np.ndarray]) -> np.ndarray:
    requests = np.ascontiguousarray(x.T)
    storages, releases = np.full((len(requests) + 1, len(x)), 1430.0), np.empty_like(requests)
    for t, (inflow, evaporation) in enumerate(zip(data["inflow"], data["evaporation"], strict=True)):
        available = storages[t] * (1 - 0.0157 * evaporation) + (inflow - 11.291 * evaporation)
        releases[t] = np.minimum(requests[t], np.maximum(available - 830, 0))
        storages[t + 1] = np.minimum(available - releases[t], 3340)
    levels = polyval(storages, DEZ_LEVEL)
    power = np.minimum(DEZ_MW_PER_HM3_M * releases * ((levels[1:] + levels[:-1]) / 2 - 172), 650)
    deviation = (data["demand"][:, None] - releases) / 831.1
    return np.column_stack([(deviation**2).sum(axis=0), (1 - power / 650).sum(axis=0)])


def feitsui_curves(x: np.ndarray, data: dict[str, np.ndarray]) -> np.ndarray:
    """The critical and the lower curve as storages, `(candidates, 2, 36)`."""
    genes = x.reshape(-1, 2, 6)
    heights = np.sort(np.sort(genes[..., :2], axis=2), axis=1)
    corners = np.sort(np.round(genes[..., 2:]), axis=2)
    for k in range(4):
        corners[..., k] = np.minimum(np.maximum(corners[..., k], corners[..., k - 1] + 1 if k else 1), 33 + k)
    low, high, a, b, c, d = np.moveaxis(np.concatenate([heights, corners], axis=2), 2, 0)[..., None]
    season = np.arange(1, 37)
    fallen = np.clip((season - a) / (b - a), 0, 1) - np.clip((season - c) / (d - c), 0, 1)
    return np.interp(high - (high - low) * fallen, data["level_y"], data["level_x"])


def feitsui(x: np.ndarray, data: dict[str, np.ndarray]) -> np.ndarray:
    critical, lower = np.ascontiguousarray(np.moveaxis(feitsui_curves(x, data), 0, 2))
    storage = np.full(len(x), 310.0)
    releases, generating = np.empty((len(data["inflow"]), len(x))), np.empty((len(data["inflow"]), len(x)), bool)
    series = zip(*(data[name].tolist() for name in ("inflow", "demand", "evaporation", "days")), strict=True)
    for t, (inflow, demand, evaporation, days) in enumerate(series):
        upper = data["upper_curve"][t % 36]
        available = np.maximum(storage + inflow - evaporation * np.interp(storage, data["area_x"], data["area_y"]), 0)
        hedging = storage < critical[t % 36]
        generating[t] = ~hedging & (storage >= lower[t % 36])
        for_power = np.maximum(max(demand, FEITSUI_PEAKING * days), (available - upper) * (storage >= upper))
        releases[t] = np.minimum(np.where(generating[t], for_power, np.where(hedging, 0.7 * demand, demand)), available)
        storage = np.minimum(available - releases[t], 359)
    hours = np.minimum(releases / FEITSUI_TURBINE, data["days"][:, None]) * generating * 24
    return np.column_stack([np.maximum(data["demand"][:, None] - releases, 0).sum(axis=0), -hours.sum(axis=0)])
