"""Files and formats. Nothing here knows what a column means."""
