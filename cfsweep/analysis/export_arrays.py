"""The store's arrays, with their labels, as MAT and NPZ files."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import savemat

from cfsweep.analysis.replay import Replayer
from cfsweep.analysis.view import PIECE_VALUES, View
from cfsweep.errors import InputError
from cfsweep.store.layout import FIELDS, has_result

_MAT_BYTES = 2**31  # for one variable, in the format that both MATLAB and Octave read


class _Array(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    pieces: Callable[[], Iterable[NDArray[Any]]]  # in C order


def write_npz(view: View, replayer: Replayer | None, path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in _arrays(view, replayer).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(file, header)
                for piece in array.pieces():
                    file.write(piece.astype(array.dtype, copy=False).tobytes())


def write_mat(view: View, replayer: Replayer | None, path: Path) -> None:
    arrays = _arrays(view, replayer)
    for name, array in arrays.items():
        if prod(array.shape) * array.dtype.itemsize >= _MAT_BYTES:
            raise InputError(
                f"{name} is above the 2 GB that a MAT file can hold. Select less, or use NPZ or Parquet."
            )
    with path.open("wb") as file:
        for name, array in arrays.items():  # one in memory at a time
            values = np.concatenate([piece.ravel() for piece in array.pieces()]).reshape(array.shape)
            if values.dtype.kind == "U":
                values = values.astype(object)  # a cell array
            elif values.dtype.kind == "i" and values.max() < 2**53:
                values = values.astype(np.float64)  # MATLAB's integers would round every quotient
            savemat(file, {name: values}, oned_as="column")


def _arrays(view: View, replayer: Replayer | None) -> dict[str, _Array]:
    labels = {**view.columns, "scheme": view.schemes, "seed": view.seeds, "user": view.users}
    arrays = {
        name: _Array(values.shape, values.dtype, partial(list, [values]))
        for name, values in zip(labels, map(np.array, labels.values()), strict=True)
    }
    for name, field in FIELDS.items():
        if name != "error" and name in view.dataset:
            shape = view.shape + (view.dataset.sizes.get(field.last_dim, 1),) * bool(field.last_dim)
            arrays[name] = _Array(shape, np.dtype(field.dtype), partial(_stored_pieces, view, name, shape))
    if replayer:
        drops, links = (view.shape[0], view.shape[2]), (max(view.columns["M"]), max(view.columns["L"]))
        wanted = [("gain", "gain", links, np.nan), ("pilot_index", "pilots", links[1:], -1)]
        for name, attribute, shape, fill in (
            wanted + [("serving_mask", "serving", links, False)] * replayer.has_masks
        ):
            pieces = partial(_drawn_pieces, view, replayer, attribute, np.full(shape, fill))
            arrays[name] = _Array(drops + shape, np.asarray(fill).dtype, pieces)
    return arrays


def _stored_pieces(view: View, name: str, shape: tuple[int, ...]) -> Iterator[NDArray[Any]]:
    if step := PIECE_VALUES // prod(shape[1:]):
        for first in range(0, shape[0], step):
            yield view.read(name, slice(first, first + step))
        return
    step = max(1, PIECE_VALUES // prod(shape[3:]))
    for scenario, scheme, first in product(range(shape[0]), range(shape[1]), range(0, shape[2], step)):
        yield view.read(
            name, slice(scenario, scenario + 1), slice(scheme, scheme + 1), slice(first, first + step)
        )


def _drawn_pieces(
    view: View, replayer: Replayer, attribute: str, blank: NDArray[Any]
) -> Iterator[NDArray[Any]]:
    """Padded to the largest scenario. A drop with no result stays blank."""
    solved = np.asarray(has_result(view.status).any(axis=1))
    for scenario, drop in np.ndindex(solved.shape):
        piece = blank.copy()
        if solved[scenario, drop]:
            network = replayer.network(scenario, int(view.seeds[drop]))
            values = getattr(network, attribute)
            piece[(slice(network.M), slice(network.L))[-piece.ndim :]] = True if values is None else values
        yield piece
