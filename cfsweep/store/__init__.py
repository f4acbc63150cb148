"""The Zarr store: its layout, writer, reader and lock."""
