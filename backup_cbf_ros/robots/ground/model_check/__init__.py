"""A base, compared with its declared figures while it runs."""
