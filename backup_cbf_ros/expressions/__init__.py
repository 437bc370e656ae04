"""Arithmetic in a configuration: its parser, its operations and its formulas."""
