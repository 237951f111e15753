"""A project in a browser: requests become calls on `pipeline_ml.project`, and results pages."""
