"""Files that are not plain text or audio, each through its own library."""
