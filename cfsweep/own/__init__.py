"""Users' own functions: how they are named, found, and carried to the workers."""
