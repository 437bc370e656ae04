"""What is particular to ground bases: their manoeuvres, their motion and their figures."""
