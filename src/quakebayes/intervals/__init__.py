"""Intervals between the events of a region, and distances between them."""
