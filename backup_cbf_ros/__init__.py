"""A backup-CBF safety filter."""
