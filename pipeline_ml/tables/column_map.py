"""A released import path: `score` took this class as its `columns`."""

from pipeline_ml.inventory.column_map import ColumnMap

__all__ = ["ColumnMap"]
