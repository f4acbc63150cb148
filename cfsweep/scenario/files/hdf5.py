"""HDF5 files, which include netCDF-4, MAT v7.3 and Octave's -hdf5; and classic netCDF."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cfsweep.scenario.files.matlab import NUMERIC_CLASSES, class_problem
from cfsweep.scenario.files.variables import NOT_NUMBERS, Index, Shape, Variable, cell_array, sparse_matrix

_SCALING = ("scale_factor", "add_offset", "_Unsigned")
_FILLS = ("_FillValue", "missing_value")


def hdf5_variables(path: Path, wanted: str, from_matlab: bool) -> dict[str, Variable]:
    reader = _Reader(path, wanted, from_matlab)
    with reader.open() as file:
        return dict(reader.walk(file, "", "", [file], is_link=False))


def netcdf3_variables(path: Path) -> dict[str, Variable]:
    from scipy.io import netcdf_file

    def read(name: str, index: Index) -> Any:
        with netcdf_file(path) as file:
            return file.variables[name][index].copy()

    def describe(name: str, saved: Any) -> Variable:
        if saved.typecode() == "c":
            return Variable(saved.shape, problem=NOT_NUMBERS)
        attributes = {key: getattr(saved, key) for key in (*_SCALING, *_FILLS) if hasattr(saved, key)}
        return _unpacked(saved.shape, partial(read, name), attributes)

    with netcdf_file(path) as file:
        return {name: describe(name, file.variables[name]) for name in file.variables}


def _unpacked(shape: Shape, read_saved: Callable[[Index], Any], attributes: Mapping[str, Any]) -> Variable:
    """The values by the CF conventions: the saved ones times scale_factor plus add_offset. A fill is NaN."""
    scale = float(np.asarray(attributes.get("scale_factor", 1)).item())
    offset = float(np.asarray(attributes.get("add_offset", 0)).item())
    unsigned = _text(attributes.get("_Unsigned", "")).lower() == "true"
    fills = [fill for key in _FILLS for fill in np.ravel(attributes.get(key, []))]
    packing = (
        f"{'unsigned ' * unsigned}x {scale!r} + {offset!r}" if unsigned or (scale, offset) != (1, 0) else ""
    )

    def read(index: Index) -> Any:
        saved = values = read_saved(index)
        if unsigned:
            values = saved.view(saved.dtype.str.replace("i", "u"))
        if packing:
            values = values.astype(np.float64) * scale + offset
        return (
            np.where(np.isin(saved, np.array(fills).astype(saved.dtype)), np.nan, values) if fills else values
        )

    return Variable(shape, read, packing=packing)


def _text(attribute: Any) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)


class _Reader:
    """A node is found again by its `key`: its path from the root, or a reference to it."""

    def __init__(self, path: Path, wanted: str, from_matlab: bool) -> None:
        self._path, self._wanted, self._from_matlab = path, wanted, from_matlab
        self._seen: set[Any] = set()

    def open(self) -> Any:
        import h5py

        return h5py.File(self._path, "r", locking=False)

    def walk(
        self, group: Any, key: str, prefix: str, parents: list[Any], is_link: bool
    ) -> Iterator[tuple[str, Variable]]:
        import h5py

        for member in sorted(group):
            name, node, here = prefix + member, group.get(member), f"{key}/{member}"
            if node is None:
                yield name, Variable((), problem="is a link to a file or an array that is not there")
                continue
            if name.startswith("#") or node in parents:  # MATLAB keeps the contents of cells in #refs#.
                continue
            linked = is_link or node in self._seen
            linked |= not isinstance(group.get(member, getlink=True), h5py.HardLink)
            if not linked:
                self._seen.add(node)
            variable = self._variable(node, here, name)
            if variable is None:
                if "OCTAVE_NEW_FORMAT" in node.attrs:
                    node, here = node["value"], f"{here}/value"
                yield from self.walk(node, here, f"{name}.", [*parents, node], linked)
            elif variable.problem != NOT_NUMBERS or name == self._wanted:
                yield name, variable._replace(is_link=linked)

    def _variable(self, node: Any, key: Any, name: str) -> Variable | None:
        """None for a group or a struct."""
        import h5py

        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return self._octave_variable(node["value"], f"{key}/value", name, _text(node["type"][()]))
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            return sparse_matrix(shape, partial(self._sparse, key, shape, ("data", "ir", "jc")))
        if isinstance(node, h5py.Group):
            return None
        matlab_class = _text(node.attrs.get("MATLAB_class", "double"))
        if not isinstance(node, h5py.Dataset) or "MATLAB_empty" in node.attrs or matlab_class == "char":
            return Variable((), problem=NOT_NUMBERS)
        if matlab_class == "cell":
            return self._cell_array(node.file, node.shape[::-1], node[()].ravel(), name)
        if not matlab_class.startswith(NUMERIC_CLASSES):
            return Variable((), problem=class_problem(matlab_class))
        return self._array(node, key, columns_first=self._from_matlab)

    def _octave_variable(self, value: Any, key: str, name: str, kind: str) -> Variable | None:
        if "struct" in kind or (kind == "cell" and self._wanted.startswith(f"{name}.")):
            return None
        if kind == "cell" and "dims" in value:
            keys = [f"{key}/{member}" for member in value if member != "dims"]
            keys.sort(key=lambda key: int(key.rpartition("_")[2]))
            return self._cell_array(value.file, tuple(value["dims"][()][::-1].tolist()), keys, name)
        if kind.startswith("sparse"):
            shape = int(value["nr"][()]), int(value["nc"][()])
            return sparse_matrix(shape, partial(self._sparse, key, shape, ("data", "ridx", "cidx")))
        if kind.endswith("range"):
            base, limit, step = value[()]
            row = np.arange(base, limit + step / 2, step)[None]
            return Variable(row.shape, row.__getitem__)
        if "matrix" not in kind or "OCTAVE_EMPTY_MATRIX" in value.parent.attrs:
            return Variable((), problem=NOT_NUMBERS)
        return self._array(value, key, columns_first=True)

    def _cell_array(self, file: Any, shape: Shape, keys: Any, name: str) -> Variable:
        if self._wanted not in ("", name):
            return Variable(shape, problem="was not asked for")
        cells = [self._variable(file[key], key, name) for key in keys]
        return cell_array(shape, [cell or Variable((), problem=NOT_NUMBERS) for cell in cells])

    def _array(self, node: Any, key: Any, columns_first: bool) -> Variable:
        """MATLAB and Octave store columns first, so h5py shows their axes reversed."""
        dtype = getattr(node, "dtype", np.dtype(object))
        if not (dtype.kind in "fiubc" or dtype.names == ("real", "imag")) or not node.shape:
            return Variable((), problem=NOT_NUMBERS)

        def read(index: Index) -> Any:
            with self.open() as file:
                return _joined(file[key][index[::-1]].T if columns_first else file[key][index])

        return _unpacked(node.shape[::-1] if columns_first else node.shape, read, node.attrs)

    def _sparse(self, key: Any, shape: Shape, parts: tuple[str, ...]) -> Any:
        from scipy import sparse

        with self.open() as file:
            if parts[0] not in file[key]:  # It holds only zeros.
                return sparse.csc_array(shape)
            return sparse.csc_array(tuple(_joined(file[key][part][()]).ravel() for part in parts), shape)


def _joined(values: Any) -> Any:
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
