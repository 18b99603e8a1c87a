"""The files in which researchers publish their shops."""
