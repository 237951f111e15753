"""Every column that we read or write, each declared once."""
