"""Measuring a design: its response, comparisons, plots and the report."""
