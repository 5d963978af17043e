"""From noisy measurements to their derivative: tuning, timestamps and error bars."""
