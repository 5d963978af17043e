"""Audio and table files: reading them as they come, and filtering them at any size."""
