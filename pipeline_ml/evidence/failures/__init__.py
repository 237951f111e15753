"""An operator's own failures as evidence. The package `learning` fits it."""
