"""Each paper's model as a plain loop, with its own copy of the case's constants. Only the flows come from the case."""

import calendar

import numpy as np

GWH_PER_HM3_M = 9.81 / 3600
HM3_A_DAY = 0.0864  # in 1 m3/s


def months(count, first=1):
    """The month from 0, and its days, from a month of 2001 on."""
    for k in range(first - 1, first - 1 + count):
        yield k % 12, calendar.monthrange(2001 + k // 12, k % 12 + 1)[1]


def ten_day_periods(count, first=1):
    """The month from 0, the period's days, and its share of the month."""
    for month, length in months(count // 3, first):
        for days in (10, 10, length - 20):
            yield month, days, days / length


def leap_day_number(month, day):
    return sum(calendar.monthrange(2000, k)[1] for k in range(1, month)) + day - 1


def at_period_ends(points):
    """A closed line through `(month, day): value`, on the last day of each ten-day period from January."""
    ends = [leap_day_number(m, day) for m in range(1, 13) for day in (10, 20, calendar.monthrange(2000, m)[1])]
    return np.interp(ends, [leap_day_number(*date) for date in points], list(points.values()), period=366)


def planning_window(x, window):
    """Baltar & Fontane, equations 4-6. Returns the shares of the water, the energy and the final storage that lack."""
    water, energy, active = x
    water_share = np.array([13, 15, 15, 13, 10, 7, 4, 3, 3, 4, 5, 8]) / 100
    energy_share = np.array([5, 5, 5, 6, 8, 10, 12, 13, 12, 10, 8, 6]) / 100
    evaporation = np.array([130, 150, 160, 140, 110, 80, 50, 35, 30, 40, 60, 95]) / 1000
    volume = full = 100 + active
    lacking = np.zeros(2)
    for inflow, (month, days) in zip(window, months(60), strict=True):
        head = 4 * volume**0.4
        for_water, for_energy = water * water_share[month], energy * energy_share[month] / (GWH_PER_HM3_M * 0.85 * head)
        turbines = 70 * HM3_A_DAY * days if head >= 27 else 0
        volume += inflow - evaporation[month] * 0.6 * volume**0.6
        release = min(max(for_water, min(for_energy, turbines)), max(volume - 100, 0))
        met = np.minimum([release / for_water, min(release, turbines) / for_energy], 1)
        lacking += (1 - met) * [water_share[month], energy_share[month]] / 5
        volume = min(volume - release, full)
    return np.array([*lacking, 1 - volume / full])


def planning(x, windows):
    """Baltar & Fontane, equation 7."""
    return [*x, 1 - sum(planning_window(x, window).any() for window in windows) / 30]


def hirakud(x, inflows):
    """Reddy & Kumar, equations 5-11. Returns the objectives and the change in storage."""
    demands = [290, 300, 360, 330, 70, 110, 240, 260, 290, 300, 90, 160]
    evaporation = np.array([75, 95, 150, 200, 240, 180, 110, 100, 100, 100, 85, 70]) / 1000
    flood_rule = np.roll(at_period_ends({(6, 1): 7189, (7, 1): 2400, (8, 1): 2400, (9, 1): 5200, (10, 1): 7189}), -18)

    def level(storage):
        return np.interp(storage, [0, 1814, 2850, 4050, 5500, 7189], [165, 179.8, 183.2, 186.3, 189.2, 192])

    storage, deficit, energy = 2000, 0, 0
    for t, (month, days, share) in enumerate(ten_day_periods(36, first=7)):
        area = np.interp(storage, [0, 1814, 4050, 7189], [0, 270, 440, 660])
        water = storage + inflows[t] - evaporation[month] * share * area
        usable = max(water - 1814, 0)
        irrigation = min(x[2 * t], max(usable - 60 * HM3_A_DAY * days, 0))
        release = min(x[2 * t + 1], usable - irrigation)
        end = min(water - irrigation - release, flood_rule[t])
        head = (level(storage) + level(end)) / 2 - 155
        energy += min(GWH_PER_HM3_M * 0.88 * head * release, 259.5 * 0.024 * days)
        energy += min(GWH_PER_HM3_M * 0.88 * 22 * min(release, 380 * HM3_A_DAY * days), 72 * 0.024 * days)
        deficit += (demands[month] * share - irrigation) ** 2
        storage = end
    return [deficit, energy], storage - 2000


def dez_cascade(x, dez_inflows):
    demands = 1.3 * np.array([516.4, 603.7, 757.2, 831.1, 818.8, 706.0, 467.6, 318.0, 163.0, 150.1, 203.0, 365.5])
    evaporation = np.array([82.3, 188.5, 271.9, 268.7, 280.0, 274.9, 115.5, 93.6, -2.9, -46.7, -18.8, 0.9]) / 1000
    line = np.polynomial.Polynomial
    dams = [  # share of Dez's inflow, dead storage, capacity, level, area, tailwater, MW
        (1.0, 830, 3340, line([249.83364, 0.0587205, -1.37e-5, 1.562e-9]), line([11.291, 0.0157]), 172, 650),
        (0.2, 600, 2000, line([105, 0.045, -6.5e-6]), line([15, 0.017]), 85, 400),
        (0.1, 200, 500, line([55, 0.08, -4.5e-5]), line([10, 0.035]), 25, 300),
    ]
    storage, supply, power = [1430, 1100, 350], 0, 0
    for t, inflow in enumerate(dez_inflows):
        from_above = 0
        for k, (local, dead, capacity, level, area, tailwater, megawatts) in enumerate(dams):
            water = storage[k] + local * inflow + from_above - evaporation[t % 12] * area(storage[k])
            release = min(x[3 * t + k], max(water - dead, 0))
            end = min(water - release, capacity)
            head = (level(storage[k]) + level(end)) / 2 - tailwater
            power += 1 - min(9.81 * 0.9 * release / (30 * HM3_A_DAY) * head / 0.417 / 1000 / megawatts, 1)
            storage[k], from_above = end, water - end
        supply += ((demands[t % 12] - release) / demands.max()) ** 2
    return [supply, power]


def feitsui(x, inflows, demands):
    """Chen, McPhee & Yeh, equations 8-16, for ordered curves. Returns shortage, hours and energy."""
    storages, levels = [0, 26, 65, 118, 185, 223, 265, 310, 359], [110, 120, 130, 140, 150, 155, 160, 165, 170]
    plant_levels = [117.1, 120, 125, 130, 140.8, 148.3, 155, 165, 170]
    kilowatts = [453.7, 489.0, 545.4, 597.6, 697.9, 780.9, 849.8, 948.5, 985.4]
    evaporation = np.array([40, 45, 60, 75, 90, 100, 130, 120, 95, 70, 50, 40]) / 1000
    curves = [np.interp(range(1, 37), when, [high, low, low, high]) for high, low, *when in np.reshape(x, (2, 6))]
    curves.append(at_period_ends({(5, 1): 169, (7, 1): 165, (10, 1): 165, (12, 1): 169}))
    critical, lower, upper = np.interp(curves, levels, storages)
    storage, shortage, hours, energy = 310, 0, 0, 0
    for t, (month, days, share) in enumerate(ten_day_periods(len(inflows))):
        area = np.interp(storage, [0, 118, 359], [1.9, 6, 10])
        water = max(storage + inflows[t] - evaporation[month] * share * area, 0)
        full_flow, generating = 71 * HM3_A_DAY * days, storage >= lower[t % 36]
        release = 0.7 * demands[t] if storage < critical[t % 36] else demands[t]
        if generating:
            release = max(release, full_flow * 6 / 24, water - upper[t % 36] if storage >= upper[t % 36] else 0)
        release = min(release, water)
        end = min(water - release, 359)
        shortage += max(demands[t] - release, 0)
        if generating:
            running = min(release / full_flow, 1) * 24 * days
            level = np.interp([storage, end], storages, levels).mean()
            hours, energy = hours + running, energy + running * 71 * np.interp(level, plant_levels, kilowatts) / 1e6
        storage = end
    return [shortage, hours, energy]


def doroodzan(x, inflows):
    """Rahimi et al., equations 13-20. Returns the objectives and the change in storage."""
    demands = 1203 * np.array([1, 1, 8, 14, 17, 15, 15, 14, 9, 3, 2, 1]) / 100
    evaporation = np.array([40, 55, 90, 130, 190, 250, 270, 250, 195, 135, 75, 45]) / 1000
    storage, totals = 400, np.zeros(3)
    for t, (month, days) in enumerate(months(len(inflows), first=10)):
        water = storage + inflows[t] - evaporation[month] * np.interp(storage, [0, 133, 400, 993], [0, 25, 41, 56])
        domestic = min(x[2 * t], max(water - 133, 0))
        irrigation = min(x[2 * t + 1], max(water - 133 - domestic, 0))
        end = min(water - domestic - irrigation, 993)
        head = np.interp([storage, end], [0, 133, 400, 700, 993], [1645, 1657, 1664.5, 1671, 1676.5]).mean() - 1646
        used = min(GWH_PER_HM3_M * 0.88 * head * irrigation / (10 * 0.024 * days), 1)
        totals += [(1 - domestic / 5.399) ** 2, (1 - irrigation / demands[month]) ** 2, 1 - used]
        storage = end
    return totals, storage - 400
