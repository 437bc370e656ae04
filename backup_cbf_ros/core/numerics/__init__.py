"""Integration across switches, and the effect of a bounded disturbance."""
