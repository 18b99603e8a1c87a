"""The What if page, and a file for each kind of question on it."""
