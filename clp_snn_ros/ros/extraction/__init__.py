"""The parts of the feature extractor: what it reads, and what it makes of it in each mode."""
