"""Protocols, baselines, studies and their reports."""
