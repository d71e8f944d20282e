"""How many earthquakes of each size: b-values, completeness and Poisson forecasts."""
