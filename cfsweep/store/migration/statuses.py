"""Before format 3, a cell was stored as optimal also where it had only converged."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from cfsweep.arrays import Bools
from cfsweep.network.fading.traits import Traits
from cfsweep.solver.proof import can_prove_optimum
from cfsweep.status import Code, Codes
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.scenarios import Columns, rows_of
from cfsweep.sweep.scheme import SweepScheme

_FIRST_HONEST_FORMAT = 3


def overstated_pairs(catalog: Catalog, columns: Columns, schemes: Sequence[SweepScheme | None]) -> Bools:
    """(scenario, scheme), of a store or a selection from it: where `optimal` means only `converged`."""
    overstated = np.zeros((len(columns["M"]), len(schemes)), np.bool_)
    if catalog.stored_format >= _FIRST_HONEST_FORMAT:
        return overstated
    scenarios = [dict(zip(columns, row, strict=True)) for row in rows_of(columns)]
    for at, scheme in enumerate(schemes):
        if scheme is not None:
            proves = cache(partial(can_prove_optimum, scheme))
            overstated[:, at] = [not proves(_worst_traits(catalog, each, scheme)) for each in scenarios]
    return overstated


def present_status(status: Codes, overstated: Bools) -> Codes:
    if not overstated.any():
        return status
    return np.where(overstated[..., None] & (status == Code.OPTIMAL), np.uint8(Code.CONVERGED), status)


def _worst_traits(catalog: Catalog, scenario: Mapping[str, Any], scheme: SweepScheme) -> Traits:
    """No drop is drawn, so what may be true of some drop counts as true. That never claims too much."""
    used = {**scenario, **scheme.rules}
    # An `assign` function or a file may have chosen anything, unless the scheme's rule overrides the file.
    has_own_pilots = bool(scheme.assign) or ("pilots" in catalog.inputs and scheme.pilots is None)
    has_own_serving = bool(scheme.assign) or ("serving" in catalog.inputs and scheme.serving is None)
    if has_own_pilots or used["pilots"] in ("uniform", "greedy"):
        shares_pilots = used["L"] > 1
    else:
        shares_pilots = used["pilots"] != "orthogonal" and used["L"] > used["tau_p"]
    return Traits(
        is_correlated=used["fading"] != "uncorrelated" and used["K"] > 1,
        shares_pilots=shares_pilots,
        has_clusters=has_own_serving or used["serving"] == "dcc" or 0 < used["serving_aps"] < used["M"],
    )
