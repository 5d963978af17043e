"""Choosing the filter from the data. `tuner.py` gives the steps in order."""
