"""A system of your own, written as expressions or returned by a Python function."""
