"""`cfsweep schema`."""


def schema() -> None:
    """Print the JSON Schema of sweep files, for editors.

    \b
    Save it as sweep.schema.json, and begin a sweep file with this line:
    # yaml-language-server: $schema=sweep.schema.json
    """
    from cfsweep.sweep.schema import sweep_schema
    from cfsweep.tables import as_json

    print(as_json(sweep_schema()))
