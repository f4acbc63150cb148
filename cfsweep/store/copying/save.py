"""`save`: any selection or merge of results becomes a store."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike

import xarray as xr

from cfsweep.errors import InputError, brief
from cfsweep.status import Code
from cfsweep.store.copying.merge import Merge
from cfsweep.store.copying.study import study_files
from cfsweep.store.format.layout import FIELDS
from cfsweep.store.format.variable_names import is_node_name
from cfsweep.store.places.archive import Archive
from cfsweep.store.reading.dataset import open_results
from cfsweep.store.reading.opening import locate_results
from cfsweep.store.reading.results import Results, ResultsLike


def save(
    results: ResultsLike | Sequence[ResultsLike],
    store: str | PathLike[str],
    *,
    rename: Mapping[str, str] | None = None,
    with_inputs: bool = False,
    trust_code: bool = False,
) -> None:
    """Write results as a new store, or as a .zip of one, a chunk at a time.

    `results` is a store's path, the dataset of `open_results`, any selection of it, or a list of these, which
    are merged. A cell that several have is kept once, and they must agree on it. `rename` maps the labels of
    schemes to new ones.

    A .zip also holds the sweep file and the modules of your own functions, and with `with_inputs` the files
    of gains or positions. The modules behind somebody else's store go along only with `trust_code`.

    A merge sorts the seeds and prefers a result to a failure. It refuses one label with two settings,
    different input files or random streams, shared cells that differ by more than 1e-9 (times aside),
    and two versions of a user's function. The user's variables and attributes go along.
    A merge keeps only the variables with a float for each cell or user, and warns of the rest.

    >>> ds = cfsweep.open_results("results/fig3.zarr")
    >>> cfsweep.save(ds.sel(M=[500]), "letter.zip", rename={"ao": "proposed"})
    """
    location = locate_results(store)
    with location.explaining("read"):
        is_vacant = location.is_vacant()
    if not is_vacant:
        raise InputError(f"{location.name} exists, and is left alone. Choose a new name, or delete it first.")
    if with_inputs and not isinstance(location, Archive):
        raise InputError(f"only a .zip holds input files, and {location.name} is none", ("with_inputs",))
    listed = results if isinstance(results, list | tuple) else [results]
    if not listed:
        raise InputError("is an empty list", ("results",))
    names = ["results"] if len(listed) == 1 else [f"results[{at}]" for at in range(len(listed))]
    sources = [_opened(*each) for each in zip(listed, names, strict=True)]
    paths = [str(source.dataset.encoding.get("source") or "") for source in sources]
    if all(paths) and len(set(paths)) == len(paths) > 1:
        names = paths  # They tell the sources apart, and the command's user knows them by no other name.
    merge = Merge(list(zip(names, sources, strict=True)), rename or {})
    with location.lock(unlock=False), location.explaining("write to"):
        if not location.is_vacant():
            raise InputError(f"{location.name} has just been made by another process")
        try:
            if isinstance(location, Archive):
                study = study_files(merge.catalog, sources, with_inputs, trust_code)
                location.replace_with(merge.files(), study)
            else:
                location.replace_with(merge.files())
        except BaseException:
            if not location.swaps_whole:
                with suppress(*location.faults):
                    location.delete(location.sizes())
            raise


def _opened(results: object, name: str) -> Results:
    dataset = open_results(results) if isinstance(results, str | PathLike) else results
    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            f"{name} must be a store's path, or the dataset of open_results or a selection of it"
        )
    if source := dataset.encoding.get("source"):
        name = f"{name} ({source})"
    for key in dataset.variables:
        if not is_node_name(key):
            cure = "Rename it with letters, digits and inner underscores."
            raise InputError(f"{name} has a variable {brief(key)}, a name that a store cannot hold. {cure}")
    try:
        selection = Results(dataset)
        catalog = selection.catalog
    except InputError as error:
        raise InputError(f"{name} {error.reason}") from None
    complete = [key for key, is_complete in selection.store_catalog.variables.items() if is_complete]
    needed = {key for key in complete if FIELDS[key].first_format == 1}
    needed -= set() if (selection.status == Code.FAILED).any() else {"error"}
    needed -= set() if catalog.widths["iteration"] else {"trace"}
    if lacking := needed - catalog.fields.keys():
        raise InputError(f"{name} has no {min(lacking)}, which a store must have")
    return selection
