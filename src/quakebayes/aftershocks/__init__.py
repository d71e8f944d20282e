"""Earthquakes that trigger earthquakes: ETAS, aftershock forecasts and relative quiescence."""
