"""Monitoring: maps of b, and scans for cells unlike the rest."""
