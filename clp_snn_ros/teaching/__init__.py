"""Supervision, questions about novel objects, and the memory file."""
