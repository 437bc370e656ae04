"""Baselines to measure a backup policy against. The node never imports them."""
