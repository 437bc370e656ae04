"""One file for each robot: dynamics, limits, backup policies and terminal set."""
