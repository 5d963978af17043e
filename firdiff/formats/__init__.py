"""Coefficient files and fixed point."""
