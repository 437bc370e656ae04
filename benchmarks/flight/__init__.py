"""Multirotors on rotorpy, which shares no code with the filter."""
