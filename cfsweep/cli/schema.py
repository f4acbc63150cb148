"""`cfsweep schema`."""


def schema() -> None:
    """Print the JSON Schema of sweep files, for editors."""
    from cfsweep.sweep.schema import sweep_schema
    from cfsweep.tables import as_json

    print(as_json(sweep_schema()))
