"""A design from bands: minimax, least squares, and the search for a specification."""
