"""Helpers that every layer uses: errors, files, units, wording, pages and figures."""
