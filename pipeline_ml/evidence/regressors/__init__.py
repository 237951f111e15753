"""A user's fitted regressor, as evidence on the rates or as the cost of a failure."""
