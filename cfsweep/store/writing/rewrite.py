"""A whole store as a stream of files, one chunk in memory at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Ints
from cfsweep.status import Codes
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.chunk import encode_chunk, padded
from cfsweep.store.format.chunking import places_of
from cfsweep.store.format.layout import chunk_key
from cfsweep.store.format.marks import chunk_region, marked_chunks
from cfsweep.store.writing.writer import status_chunk

Take = Callable[[str, list[Ints]], NDArray[Any]]


def chunk_files(catalog: Catalog, status: Codes, take: Take) -> Iterator[tuple[str, bytes]]:
    for name, field in catalog.fields.items():
        if name == "status":
            for block in places_of(catalog.chunks.shape(), catalog.shape):
                if (codes := status_chunk(catalog, status, block)).any():
                    yield chunk_key(name, *block), encode_chunk(codes)
            continue
        for place in marked_chunks(catalog, name, status):
            places = [np.arange(span.start, span.stop) for span in chunk_region(catalog, name, place)]
            values = padded(field, catalog.chunks.shape(field.last_dim), take(name, places))
            yield chunk_key(name, *place), encode_chunk(values)
