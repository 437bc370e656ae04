"""A multirotor's delay, lags and accelerations, from the stops of a recorded flight."""
