"""A study file for tests to edit, and its record."""

import numpy as np
import pandas as pd

STUDY = """format = 1
[time]
step = "month"
[[reservoir]]
name = "lake"
capacity = "100 hm3"
inflow = { file = "flow.csv" }
level = { table = [[0, 10], [50, 30], [100, 40]], units = ["hm3", "m"] }
[[reservoir.demand]]
name = "town"
amount = "2 m3/s"
[policy]
kind = "hedging"
[[objective]]
name = "shortage"
goal = "minimize"
measure = "total"
of = "shortage"
"""
DAYS = pd.date_range("1999-01-01", "2004-12-31")
FLOW = pd.Series(1.0 + np.arange(len(DAYS)) % 7, DAYS)
