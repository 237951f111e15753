"""The Spark engine."""

from pipeline_ml.scoring.spark.frames import score_spark

__all__ = ["score_spark"]
