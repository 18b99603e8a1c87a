"""The tables of docs/benchmarks.md. Each is a function that yields its header, and then its rows."""
