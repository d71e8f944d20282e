"""The one-page report: findings, the catalogue, a section per subject, and how to reproduce it."""
