"""A reader for each plant table."""
