"""Prototypes, rules, readouts and the Learner. NumPy and Numba only."""
