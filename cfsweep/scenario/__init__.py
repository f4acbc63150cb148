"""Where a Network comes from: layout, propagation, pilots, serving, and users' own files."""
