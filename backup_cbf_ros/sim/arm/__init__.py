"""Pictures of an arm."""
