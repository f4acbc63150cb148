"""Power control: (F, c, cap) in, powers out. One method per file."""
