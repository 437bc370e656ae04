"""From Nav2's parameter files to a starting configuration."""
