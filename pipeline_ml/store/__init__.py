"""The MLflow store and its registry. Nothing here knows what a model holds."""
