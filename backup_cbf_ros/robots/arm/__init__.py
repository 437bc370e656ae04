"""An arm from its URDF: spheres over its links, and a stop along a straight line in joint space."""
