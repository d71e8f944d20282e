"""Hindcasts of the number of events, over many sequences and times."""
