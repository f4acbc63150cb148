"""The sweep file, read into scenarios, schemes and seeds."""
