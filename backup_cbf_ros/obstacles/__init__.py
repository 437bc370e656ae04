"""Constraints whose geometry is data: obstacle points and zones, against a footprint."""
