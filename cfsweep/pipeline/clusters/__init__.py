"""The clusters that a sweep can run on. One kind per file."""
