"""A multirotor whose autopilot takes a velocity."""
