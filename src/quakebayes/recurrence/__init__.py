"""When a fault or a repeater will rupture next: renewal models, forecasts and hindcasts."""
