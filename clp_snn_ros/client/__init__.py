"""Talking to running nodes: `Robot`, and what the command line and the demo use beside it."""
