"""Running a sweep: what is missing, batches, dispatch and clusters."""
