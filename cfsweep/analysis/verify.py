"""`verify`: draw cells again, and check what is stored against their stored powers."""

from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from cfsweep.analysis.replay import Replayer
from cfsweep.analysis.view import Results, View
from cfsweep.errors import InputError
from cfsweep.power.certificate import certify
from cfsweep.settings import AS_INTEGER, Settings
from cfsweep.store.layout import Code, has_result
from cfsweep.uplink.network import Network
from cfsweep.uplink.receivers import make_receiver
from cfsweep.uplink.sinr import rate_of
from cfsweep.uplink.solve import exact_bound

# Another CPU rounds logarithms and matrix products in another way.
_ROUNDING = 1e-9


class _Sampling(Settings):
    samples: Annotated[int, Field(ge=1), AS_INTEGER]
    seed: Annotated[int, Field(ge=0), AS_INTEGER]


def verify(results: Results, *, samples: int = 200, seed: int = 0) -> xr.Dataset:
    """For a random sample of finished cells: `ok`, the `problem` if not, and the `rate_error`."""
    view, sampling = View(results), _Sampling(samples=samples, seed=seed)
    replayer, schemes = Replayer(view), view.attribute("schemes")
    if not (done := np.flatnonzero(has_result(view.status))).size:
        raise InputError("there is no finished cell to check")
    picked = np.sort(
        np.random.default_rng(sampling.seed).choice(done, min(sampling.samples, done.size), replace=False)
    )
    cells, findings = np.stack(np.unravel_index(picked, view.shape), axis=1), []
    for scenario, scheme, drop in cells.tolist():
        where = [slice(at, at + 1) for at in (scenario, scheme, drop)]
        stored = {
            name: view.read(name, *where)[0, 0, 0]
            for name in ("rate", "power_w", "min_rate", "gap", "status")
        }
        network = replayer.network(scenario, int(view.seeds[drop]))
        findings.append(_check(network, schemes[view.schemes[scheme]], stored))
    errors, problems = zip(*findings, strict=True)
    return xr.Dataset(
        {
            "ok": ("cell", [not problem for problem in problems]),
            "problem": ("cell", list(problems)),
            "rate_error": ("cell", list(errors), {"long_name": "largest relative error of a stored rate"}),
        },
        {
            "scenario": ("cell", [view.label(at, view.varying or ["M", "L"]) for at in cells[:, 0]]),
            "scheme": ("cell", [view.schemes[at] for at in cells[:, 1]]),
            "seed": ("cell", view.seeds[cells[:, 2]]),
        },
    )


def _check(network: Network, scheme: dict[str, Any], stored: dict[str, Any]) -> tuple[float, str]:
    power_w, cap_w = np.array(stored["power_w"][: network.L]), network.max_power_w
    if len(power_w) < network.L:
        raise InputError("must hold all users", ("results",))
    if not ((power_w >= 0) & (power_w <= cap_w)).all():
        return np.nan, "a stored power is not between 0 and the cap"
    receiver = make_receiver(network, scheme["receiver"])
    sinr = receiver.sinr(power_w)
    rates, stored_rates = (
        rate_of(np.append(sinr, sinr.min())),
        np.append(stored["rate"][: network.L], stored["min_rate"]),
    )
    error = float((np.abs(stored_rates - rates) / np.maximum(rates, 1e-300)).max())
    if not error <= _ROUNDING:
        return error, f"a stored rate differs by {error:.1e} (relative) from that of the stored powers"
    claimed = stored["gap"] + _ROUNDING * (1 + stored["gap"])
    gap = certify(power_w, sinr, receiver.sinr, cap_w, 0.0)[0]
    if gap > claimed:  # LP and GP leave slack, and their bound comes from the exact solution
        gap = certify(power_w, sinr, receiver.sinr, cap_w, 0.0, exact_bound(network, receiver))[0]
    if not gap <= claimed:
        return error, f"the stored gap is {stored['gap']:.2e}, but only {gap:.2e} can be proven"
    if (stored["status"] == Code.OPTIMAL) != (stored["gap"] <= scheme["tolerance"]):
        return error, f"the status does not follow from the gap {stored['gap']:.2e}"
    return error, ""
