"""A new schedule from a moment at which part of the old one has been carried out."""
