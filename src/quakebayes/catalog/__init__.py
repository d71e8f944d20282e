"""Events, their observation window, selection, and a reader per format."""
