"""Keeps each browser's work through a reload, a dropped connection and a restart."""
