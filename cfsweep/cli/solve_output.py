"""What `solve` prints and saves."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from math import isnan, nan
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from cfsweep.analysis.output import output_path, writing
from cfsweep.errors import InputError, describe_error
from cfsweep.inputs.networks import FileNetworks
from cfsweep.link.cost import require_memory
from cfsweep.network.network import Network
from cfsweep.solver.scheme import Scheme
from cfsweep.solver.solve import Solver
from cfsweep.status import MISSED_TARGETS, RARER_ENDS
from cfsweep.tables import as_columns, as_json

_MOST_ROWS = 20
Findings = dict[str, Any]


def checked_output(output: str, inputs: Iterable[str | None]) -> Path:
    path = output_path(output, (".npz", ".mat"), "--output")
    read = (Path(name).expanduser() for name in inputs if name)
    if path.exists() and any(each.exists() and each.samefile(path) for each in read):
        raise InputError(f"{path} is an input, and would be lost. Choose another name.", ("--output",))
    return path


def solve_and_report(networks: FileNetworks, scheme: Scheme, json: bool, path: Path | None) -> bool:
    """False if a drop failed."""
    scheme.check_users(networks.scenario.L)
    if scheme.own_calls:
        sys.path.append(str(Path.cwd()))
    _require_memory_for_a_drop(networks, scheme)
    solver = Solver(scheme)
    # Link powers are as large as the gains, so they are kept only if somebody will see them.
    keeps_links = json or path is not None
    drops = [{"drop": at} | _solve(solver, networks, at, keeps_links) for at in range(len(networks))]
    solved = [drop for drop in drops if "error" not in drop]
    for drop in [drop for drop in drops if "error" in drop][:_MOST_ROWS]:
        print(f"Drop {drop['drop']} failed: {drop['error']}", file=sys.stderr)
    if json:
        print(as_json([{key: np.asarray(value).tolist() for key, value in drop.items()} for drop in drops]))
    elif solved:
        _print_for_people(solved, scheme, networks.scenario.max_ap_power_w)
    if path and solved:
        _save(drops, solved[0], path)
    return len(solved) == len(drops)


def _require_memory_for_a_drop(networks: Sequence[Network], scheme: Scheme) -> None:
    """All drops are of one size, so the first that is sound tells."""
    for drop in range(len(networks)):
        try:
            network = networks[drop]
        except InputError:
            continue
        require_memory(network, scheme)
        return


def _solve(solver: Solver, networks: Sequence[Network], drop: int, keeps_links: bool) -> Findings:
    try:
        network = networks[drop]
        require_memory(network, solver.scheme)
        best = solver(network)
    except Exception as error:
        nothing = {"min_rate": nan, "rate": [], "power_w": [], "gap": nan}
        return nothing | {"status": "failed", "error": describe_error(error)}
    found: Findings = {"min_rate": best.min_rate, "rate": best.rate, "power_w": best.power_w}
    found |= {"gap": best.gap, "status": str(best.status)}
    if not isnan(best.holdout_min_rate):
        found["holdout_min_rate"] = best.holdout_min_rate
    if best.link_power_w is not None:
        found["ap_power_w"] = best.ap_power_w
        if keeps_links:
            found["link_power_w"] = best.link_power_w
    return found


def _print_for_people(drops: list[Findings], scheme: Scheme, max_ap_power_w: float) -> None:
    if len(drops) == 1:
        users = enumerate(zip(drops[0]["rate"], drops[0]["power_w"], strict=True))
        rows = [
            {"user": str(at), "rate": f"{rate:.4f}", "power_w": f"{power_w:.4g}"}
            for at, (rate, power_w) in users
        ]
    else:
        rows = [_row_of_drop(drop, scheme) for drop in drops[:_MOST_ROWS]]
    print(as_columns(rows[:_MOST_ROWS]))
    if (more := (len(rows) if len(drops) == 1 else len(drops)) - _MOST_ROWS) > 0:
        print(f"... and {more:,} more; --json gives all.")
    if scheme.is_downlink:
        load_w = np.array([drop["ap_power_w"] for drop in drops])
        sent = f"{load_w.mean():.4g} W on average and {load_w.max():.4g} W at most"
        print(f"Downlink: an AP sends {sent}, of the {max_ap_power_w:g} W allowed.")
    met = [drop for drop in drops if drop["status"] not in MISSED_TARGETS]
    if scheme.power == "min_power" and met:
        among = " in the drops that meet the targets" * (len(met) < len(drops))
        print(f"Mean total power{among}: {fmean(drop['power_w'].sum() for drop in met):.4g} W.")
    if scheme.power != "min_power" and not scheme.aims_at_max_min:
        print(f"Mean sum rate: {fmean(drop['rate'].sum() for drop in drops):.4f} bit/s/Hz.")
    if holdouts := [drop["holdout_min_rate"] for drop in drops if "holdout_min_rate" in drop]:
        print(f"On other fading samples, these powers give a mean minimum rate of {fmean(holdouts):.4f}.")
    mean = fmean(drop["min_rate"] for drop in drops)
    print(f"Mean minimum rate: {mean:.4f} bit/s/Hz. {_proof(drops, scheme)}")


def _row_of_drop(drop: Findings, scheme: Scheme) -> dict[str, str]:
    row = {"drop": str(drop["drop"]), "min_rate": f"{drop['min_rate']:.4f}"}
    if scheme.is_downlink or scheme.power == "min_power":
        row["total_power_w"] = f"{drop['power_w'].sum():.4g}"
    return row | {"gap": f"{drop['gap']:.1e}", "status": drop["status"]}


def _proof(drops: list[Findings], scheme: Scheme) -> str:
    counts = Counter(drop["status"] for drop in drops)
    if not scheme.promises_optimum and counts["feasible"] == len(drops):
        return "This method proves no optimum."
    others = "".join(f"; {end}: {counts[end]:,}" for end in RARER_ENDS if counts[end])
    return f"Certified optimal: {counts['optimal']:,} of {len(drops):,}{others}."


def _save(drops: list[Findings], solved: Findings, path: Path) -> None:
    """Each array has the drop as its first axis. A drop that failed is NaN."""
    from scipy.io import savemat

    arrays: dict[str, Any] = {"status": np.array([drop["status"] for drop in drops])}
    for key in solved.keys() - {"drop", "status"}:
        missing = np.full(np.shape(solved[key]), nan)
        arrays[key] = np.array([missing if "error" in drop else drop.get(key, missing) for drop in drops])
    with writing(path) as partial:
        if path.suffix.lower() == ".mat":
            savemat(partial, arrays | {"status": arrays["status"].astype(object)}, oned_as="column")
        else:
            np.savez(partial, **arrays)
    print(f"Saved {', '.join(sorted(arrays))} in {path}.", file=sys.stderr)
