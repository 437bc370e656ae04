"""The demo: a simulated robot and its driver, each a process beside the real node."""
