"""Mobile bases that take a velocity: differential, holonomic and Ackermann."""
