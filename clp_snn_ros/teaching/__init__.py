"""Supervision, and the choice of what to ask about."""
