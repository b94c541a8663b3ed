"""The map of objects: where each real thing was seen, and whether it is still there."""
