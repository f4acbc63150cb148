"""Metrics and their 95% intervals, on plain arrays."""
