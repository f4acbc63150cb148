"""The former place of these names, until their callers have moved."""

from cfsweep.store.parameters import (
    column_of,
    shown_columns,
    shown_name,
    spelling_in,
    stored_name,
    stored_value,
    value_text,
)

__all__ = [
    "column_of",
    "shown_columns",
    "shown_name",
    "spelling_in",
    "stored_name",
    "stored_value",
    "value_text",
]
