"""Which rules conflict, and how to say so."""
