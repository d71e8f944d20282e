"""Regions, distances and epicentres on the sphere."""
