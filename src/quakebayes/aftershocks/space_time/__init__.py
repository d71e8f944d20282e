"""Space-time ETAS: where aftershocks occur, as well as when."""
