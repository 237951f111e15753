"""One-off analyses and the replications of published cases. Scoring imports none of them."""
