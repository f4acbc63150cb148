"""The arrays in a file of any format, which is told from its content. Nothing is ever unpickled."""

import hashlib
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.errors import InputError, brief, suggest
from cfsweep.scenario.files.table import Table, read_table
from cfsweep.text import require_file

Index = tuple[slice, ...]
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_NUMERIC_MATLAB_CLASSES = (b"double", b"single", b"logical", b"int", b"uint")
_CELL_ADVICE = "is a cell array. Join its matrices first, as in cat(3, x{:})"


class Variable(NamedTuple):
    """An array with its axes as its author saw them. `read` loads only what the format makes it load."""

    shape: tuple[int, ...]
    read: Callable[[Index], NDArray[Any]]
    problem: str = ""  # why it cannot be used
    table: Table | None = None


def open_variables(path: Path) -> dict[str, Variable]:
    """By name. The one array of an NPY or CSV file has the empty name."""
    require_file(path)
    with reading(path):
        with path.open("rb") as file:
            head = file.read(4096)
        if head.startswith(b"\x93NUMPY"):
            return {"": _npy_variable(path, 0)}
        if head.startswith(b"PK"):
            return _npz_variables(path)
        if any(head[at:].startswith(_HDF5_MARK) for at in (0, 512, 1024, 2048)):
            return _hdf5_variables(path, from_matlab=head.startswith(b"MATLAB"))
        if head.startswith((b"# Created by Octave", b"Octave-1")):
            raise InputError(f"{path} is in Octave's own format. Save it with `save -v7`.")
        if head.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
            raise InputError(f"{path} is a pickle, which could run code. Save it with numpy.save.")
        if head[126:128] in (b"IM", b"MI") or (path.suffix.lower() == ".mat" and b"\0" in head):
            return _mat_variables(path)
        table = read_table(path)
        return {"": Variable(table.values.shape, table.values.__getitem__, table=table)}


def choose(variables: dict[str, Variable], name: str | None, path: Path, fits: Callable[..., bool]) -> str:
    """The variable `name`, or without a name the only one whose shape `fits`."""
    usable = {key: variable for key, variable in variables.items() if not variable.problem}
    if name is None:
        fitting = [key for key, variable in usable.items() if fits(variable.shape)] or list(variables)
        if len(fitting) != 1:
            raise InputError(f"{path} holds {_listing(variables)}. Name one as the variable.")
        name = fitting[0]
    elif "" in variables:
        raise InputError(f"{path} holds one array with no name, so {brief(name)} cannot be found in it")
    elif (name := name.strip("/").replace("/", ".")) not in variables:
        nearest = suggest(name, variables)
        advice = nearest if nearest.startswith("Did") else ""
        raise InputError(f"{path} has no {brief(name)}. It holds {_listing(variables)}. {advice}".rstrip())
    if variables[name].problem:
        raise InputError(f"{name or 'the array'} in {path} {variables[name].problem}")
    if 0 in variables[name].shape:
        raise InputError(f"{name or 'the array'} in {path} is empty")
    return name


def digest(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "a scalar"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """The libraries raise errors of many kinds on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot read {path}, which may be damaged or cut short: {error}") from None


def _listing(variables: dict[str, Variable]) -> str:
    shown = [f"{name} ({shape_text(variable.shape)})" for name, variable in list(variables.items())[:30]]
    return ", ".join(shown) + (", ..." if len(variables) > 30 else "") or "no arrays"


def _unusable(shape: tuple[int, ...], problem: str) -> Variable:
    return Variable(shape, np.empty(0).__getitem__, problem)


def _npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    first_version = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0)(
        file
    )


def _type_problem(dtype: np.dtype[Any]) -> str:
    if dtype.hasobject:
        return "holds pickled objects, which could run code. Save a plain array of numbers"
    return "" if dtype.kind in "fiubc" else f"holds {dtype}, not numbers"


def _npy_variable(path: Path, offset: int) -> Variable:
    with path.open("rb") as file:
        file.seek(offset)
        shape, fortran, dtype = _npy_header(file)
        offset = file.tell()

    def read(index: Index) -> NDArray[Any]:  # mapped anew each time, so that pages do not pile up
        return np.array(np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C")[index])

    return Variable(shape, read, _type_problem(dtype))


def _npz_variables(path: Path) -> dict[str, Variable]:
    @cache
    def inflate(name: str) -> Any:
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[name]

    def read(name: str, index: Index) -> Any:
        return inflate(name)[index]

    variables = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for entry in archive.infolist():
            name = entry.filename.removesuffix(".npy")
            if name == entry.filename:
                raise InputError(f"{path} is a workbook or an archive, not an NPZ file. Save it as CSV.")
            if entry.compress_type == zipfile.ZIP_STORED:
                raw.seek(entry.header_offset + 26)  # the lengths of the name and the extra field
                skipped = int(np.frombuffer(raw.read(4), "<u2").sum())
                variables[name] = _npy_variable(path, entry.header_offset + 30 + skipped)
            else:
                with archive.open(entry) as file:
                    shape, _, dtype = _npy_header(file)
                variables[name] = Variable(shape, partial(read, name), _type_problem(dtype))
    return variables


def _mat_variables(path: Path) -> dict[str, Variable]:
    from scipy import io, sparse

    def walk(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
        value = value.toarray() if sparse.issparse(value) else np.asarray(value)
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from walk(f"{name}.{field}", value[field].item())
        elif value.dtype.names:
            yield name, _unusable(value.shape, "is a struct array. Join a field first, as in cat(3, x.field)")
        elif value.dtype.hasobject:
            yield name, _unusable(value.shape, _CELL_ADVICE)
        elif value.dtype.kind in "fiubc":
            yield name, Variable(value.shape, value.__getitem__)

    saved = {name: value for name, value in io.loadmat(path).items() if not name.startswith("__")}
    return dict(found for name, value in saved.items() for found in walk(name, value))


def _hdf5_variables(path: Path, from_matlab: bool) -> dict[str, Variable]:
    import h5py
    from scipy import sparse

    def read(key: str, reverse: bool, index: Index) -> Any:
        with h5py.File(path, "r", locking=False) as file:
            values = file[key][index[::-1]].T if reverse else file[key][index]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    variables = {}

    def visit(key: str, node: Any) -> None:
        name, matlab_class = key.replace("/", "."), np.bytes_(node.attrs.get("MATLAB_class", b"double"))
        if key.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            return
        if "MATLAB_sparse" in node.attrs and "data" in node:
            size = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            dense = sparse.csc_array((node["data"][()], node["ir"][()], node["jc"][()]), size).toarray()
            variables[name] = Variable(size, dense.__getitem__)
        if not isinstance(node, h5py.Dataset) or not node.shape or "MATLAB_empty" in node.attrs:
            return
        # MATLAB and Octave store columns first, so h5py shows their axes reversed.
        from_octave = "OCTAVE_NEW_FORMAT" in node.parent.attrs
        reverse = from_matlab or from_octave
        shape = node.shape[::-1] if reverse else node.shape
        numeric = node.dtype.kind in "fiubc" or node.dtype.names == ("real", "imag")
        if matlab_class == b"cell":
            variables[name] = _unusable(shape, _CELL_ADVICE)
        elif numeric and matlab_class.startswith(_NUMERIC_MATLAB_CLASSES):
            variables[name.replace(".value", "") if from_octave else name] = Variable(
                shape, partial(read, key, reverse)
            )

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
    return variables
