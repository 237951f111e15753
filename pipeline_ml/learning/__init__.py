"""Learning from an operator's inventory and its log of failures."""
