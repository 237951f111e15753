"""Models in MLflow: logging, packaging, serving and promotion."""
