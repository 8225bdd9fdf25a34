"""The analyses, one in each folder. A folder's `__init__.py` declares it as `ANALYSIS`."""

# The registry. An analysis may read the results of those before it.
FOLDERS = (
    "averages",
    "branches",
    "potential",
    "histogram",
    "lines",
    "one_loop",
    "masses",
    "reweighting",
    "coexistence",
    "bubbles",
    "shapes",
    "transitions",
    "temperature",
    "nucleation",
    "derived",
    "limits",
)
