"""Crowds and moving obstacles in ir-sim, a simulator written by others."""
