"""Measure a robot from a recording of what it was told and what it did."""
