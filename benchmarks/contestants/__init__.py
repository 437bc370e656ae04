"""Filters for the lane-keeping race. Each module has `build(lane) -> control`.

They run in processes and environments of their own, so they share nothing but NumPy.
"""
