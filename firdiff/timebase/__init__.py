"""From any stamps to one `Clock`: unit, direction, rate, jitter, lost rows and pauses."""
