"""A chunk's bytes, from the codecs that Zarr calls. Writing through its arrays halves the client's rate."""

from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from cfsweep.store.layout import FIELDS

ZSTD: dict[str, Any] = {"level": 1, "checksum": True}  # the checksum makes damage an error


def blank_chunk(name: str, shape: tuple[int, ...]) -> NDArray[Any]:
    return np.full(shape, FIELDS[name].fill, _dtype(name))


def encode_chunk(values: NDArray[Any]) -> bytes:
    return bytes(Zstd(**ZSTD).encode(VLenUTF8().encode(values) if values.dtype == object else values))


def decode_chunk(name: str, shape: tuple[int, ...], data: bytes) -> NDArray[Any]:
    """Raises RuntimeError or ValueError if the data is damaged."""
    plain, dtype = Zstd().decode(data), _dtype(name)
    values = VLenUTF8().decode(plain) if dtype.kind == "O" else np.frombuffer(plain, dtype)
    return np.array(values).reshape(shape)


def _dtype(name: str) -> np.dtype[Any]:
    return np.dtype(object) if FIELDS[name].dtype is str else np.dtype(FIELDS[name].dtype).newbyteorder("<")
