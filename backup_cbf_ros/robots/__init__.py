"""One folder for each family of robots: its model, its parameters and its messages."""
