"""Fit a model to telemetry, and say how far the result can be trusted."""
