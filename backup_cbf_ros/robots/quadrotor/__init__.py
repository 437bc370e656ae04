"""A quadrotor that is commanded by its rotor speeds."""
