"""Measurements: the model of a bench, files, calibration, layers and compensation."""

# These tell the estimators which samples go on, and how to describe a bench.
from . import in_words, margins  # noqa: F401
