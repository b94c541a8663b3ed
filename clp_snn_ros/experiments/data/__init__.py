"""Data sets, their features, and the order in which they are taught."""
