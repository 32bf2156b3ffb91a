"""Codes, problems and shots: what plugins and the harness hand to each other."""
