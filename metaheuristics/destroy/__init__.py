"""Which steps a repair may move."""
