"""The Burridge-Knopoff spring-block model: simulation, calibration and predictive checks."""
