"""A whole store as a stream of files, one chunk in memory at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Ints
from cfsweep.store.catalog import Catalog
from cfsweep.store.chunk import blank, encode_chunk
from cfsweep.store.chunking import places_of
from cfsweep.store.layout import Codes, chunk_key
from cfsweep.store.source import chunk_region, marked_chunks
from cfsweep.store.writer import status_chunk

Take = Callable[[str, list[Ints]], NDArray[Any]]


def chunk_files(catalog: Catalog, status: Codes, take: Take) -> Iterator[tuple[str, bytes]]:
    for name, field in catalog.fields.items():
        if name == "status":
            for block in places_of(catalog.chunks.shape(), catalog.shape):
                if (codes := status_chunk(catalog, status, block)).any():
                    yield chunk_key(name, *block), encode_chunk(codes)
            continue
        for place in marked_chunks(catalog, name, status):
            found = take(
                name, [np.arange(span.start, span.stop) for span in chunk_region(catalog, name, place)]
            )
            values = blank(field, catalog.chunks.shape(field.last_dim))
            values[tuple(map(slice, found.shape))] = found
            yield chunk_key(name, *place), encode_chunk(values)
