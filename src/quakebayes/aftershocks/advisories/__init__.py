"""The aftershock advisory: one page for a duty seismologist."""
