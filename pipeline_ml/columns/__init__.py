"""The columns of inventories, incidents and scores, each declared once."""
