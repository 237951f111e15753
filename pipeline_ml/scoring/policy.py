"""A released import path: `score` took this class as its `policy`."""

from pipeline_ml.planning.policy import Policy

ScoringPolicy = Policy
