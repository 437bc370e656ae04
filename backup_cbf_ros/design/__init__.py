"""Backup policies and terminal sets, designed from a model."""
