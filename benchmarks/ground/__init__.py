"""Ground robots in clutter: the filter beside the usual rules."""
