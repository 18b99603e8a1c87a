"""The table of methods, and a file or folder for each."""
