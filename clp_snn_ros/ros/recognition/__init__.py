"""The parts of the learner node: how it answers a frame in each mode."""
