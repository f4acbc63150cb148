"""What every table and figure says of the drops and schemes that failures keep out of it."""

import numpy as np

from cfsweep.analysis.wording import TypedWording, Wording
from cfsweep.errors import counted
from cfsweep.status import Code
from cfsweep.store.reading.failures import spoiled_drops
from cfsweep.store.reading.results import Results


def omissions(results: Results, wording: Wording | None = None) -> list[str]:
    """Short sentences, since they also stand under figures."""
    wording = wording or TypedWording(results)
    failures = (results.status == Code.FAILED).any(axis=2) & ~results.failed_everywhere
    culprits = [wording.scheme(results.schemes[at]) for at in np.flatnonzero(failures.any(axis=0))]
    sentences = (
        [f"Left out: {_spoiled(results, wording)}, on which {' or '.join(culprits)} failed."]
        if culprits
        else []
    )
    for label, everywhere in zip(results.schemes, results.failed_everywhere.T, strict=True):
        if not (scenarios := np.flatnonzero(everywhere).tolist()):
            continue
        if everywhere.all():
            where = ""
        elif len(scenarios) == 1:
            where = _at(wording, scenarios[0])
        else:
            where = f" in {len(scenarios):,} of {len(everywhere):,} scenarios"
        sentences.append(f"Left out{where}: {wording.scheme(label)}, which failed on every drop.")
    return sentences


def _spoiled(results: Results, wording: Wording) -> str:
    """The worst scenario is named, since one point of a curve may rest on very few drops."""
    spoiled, run = spoiled_drops(results.status).sum(axis=1), results.status.any(axis=1).sum(axis=1)
    worst = int(np.argmax(spoiled / np.maximum(run, 1)))
    if spoiled[worst] == spoiled.sum():
        return f"{spoiled[worst]:,} of {counted(int(run[worst]), 'drop')}{_at(wording, worst)}"
    at_worst = f"{spoiled[worst]:,} of {run[worst]:,}{_at(wording, worst)}"
    return f"{spoiled.sum():,} of {counted(int(run.sum()), 'drop')} (worst: {at_worst})"


def _at(wording: Wording, scenario: int) -> str:
    settings = wording.scenario(scenario)
    return f" at {settings}" if settings else ""
