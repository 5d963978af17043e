"""Frequency responses, comparisons, plots and design from a specification."""
