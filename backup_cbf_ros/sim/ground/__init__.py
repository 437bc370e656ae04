"""Ground robots in simulated worlds. The plants and the geometry share no code with the filter."""
