"""Earth tides, and whether earthquakes follow them."""
