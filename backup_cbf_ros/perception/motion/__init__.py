"""What moves: found in scans and clouds, or told by its odometry."""
