"""Scores as later steps read them: their checks, and what made them."""
