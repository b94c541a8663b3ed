"""Data sets, protocols, baselines, reports and the benchmark."""
