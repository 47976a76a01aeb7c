"""Fitting a model onto an annealer's graph and into its ranges. Internal."""
