"""Arms in MuJoCo, judged on their meshes. The plant shares no code with the filter."""
