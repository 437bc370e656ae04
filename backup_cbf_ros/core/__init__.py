"""The method: rollout, QP and certificate. Nothing here knows of YAML or ROS."""
