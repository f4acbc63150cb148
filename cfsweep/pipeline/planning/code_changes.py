"""Keeps two versions of a user's code from filling one store: code that has changed is refused."""

import shlex
from collections.abc import Iterable, Sequence

import numpy as np

from cfsweep.arrays import Bools
from cfsweep.errors import InputError
from cfsweep.pipeline.planning.plan import Plan
from cfsweep.status import has_result
from cfsweep.store.reading.progress import lacking_metric
from cfsweep.sweep.code_key import CodeKey, CodeKind
from cfsweep.sweep.code_version import Comparison, compare
from cfsweep.sweep.family import split_label

Family = list[CodeKey]  # They share their code, so they are checked and recomputed together.


def families(plan: Plan) -> list[Family]:
    """Each before those that depend on it."""
    found: dict[CodeKey, list[CodeKey]] = {}
    for key in sorted(plan.sweep.code, key=lambda key: list(CodeKind).index(key.kind)):
        found.setdefault(key.family, []).append(key)
    return list(found.values())


def comparison(plan: Plan, key: CodeKey) -> Comparison:
    if not (version := plan.catalog.code.get(key)):
        return Comparison([], None)
    return compare(version, plan.sweep.code[key])


def dependents(plan: Plan, keys: Iterable[CodeKey]) -> Bools:
    """(scenario, scheme, 1)."""
    depends = np.zeros(plan.catalog.shape[:2], np.bool_)
    for key in keys:
        depends |= plan.catalog.dependents(key)
    return depends[..., None]


def finished_cells(plan: Plan, keys: Family) -> Bools:
    """Those that hold what this code has computed, and that the submit keeps."""
    finished = has_result(plan.status) & dependents(plan, keys)
    if keys and keys[0].kind is CodeKind.METRIC:
        metric, old = keys[0].name, plan.update.old
        if old is None or plan.catalog.metrics[metric].per_user is None:
            return np.zeros_like(finished)
        in_old = finished[tuple(map(slice, old.catalog.shape))]
        in_old &= ~lacking_metric(old, metric, in_old)
    return finished


def is_vouched_for(plan: Plan, key: CodeKey) -> bool:
    return not plan.same_results.isdisjoint({key.name, split_label(key.name)[0]})


def require_known_code(plan: Plan) -> None:
    """Raises InputError if finished cells are of other code, unless the user has vouched for the edit."""
    _require_named_files(plan)
    changed: list[Family] = []
    for family in families(plan):
        keys = [key for key in family if comparison(plan, key).has_changed and not is_vouched_for(plan, key)]
        if keys and finished_cells(plan, keys).any():
            changed.append(keys)
    if not changed:
        return
    keys = [key for family in changed for key in family]
    causes = dict.fromkeys(_cause(key, comparison(plan, key)) for key in keys)
    vouching = _flags("--same-results", plan, [key.name for key in keys])
    raise InputError(
        f"{', and '.join(causes)}. Nothing was added. {recompute_advice(plan, changed)} "
        f"If you are sure that no result has changed, add {vouching}."
    )


def _require_named_files(plan: Plan) -> None:
    """Without one the function would fail, and a recompute would replace results by failed cells."""
    if plan.update.old is None or not plan.todo.any():
        return
    for call in plan.sweep.calls:
        stored = plan.update.old.catalog.code.get(call.key)
        if stored and (file := stored.lost_file(call.options, plan.sweep.code[call.key][call.name])):
            raise InputError(
                f"the file {file} of {subject(call.key)} is no longer there. Nothing was added. "
                "Put it back, or take what needs it out of the sweep: the store keeps its results."
            )


def subject(key: CodeKey) -> str:
    return key.name if key.kind is CodeKind.CHANNEL else f"the {key.kind} {split_label(key.name)[0]!r}"


def recompute_advice(plan: Plan, changed: Sequence[Family]) -> str:
    labels, names = list(plan.catalog.schemes), []
    for keys in changed:
        if keys[0].kind is CodeKind.CHANNEL:
            names += [labels[at] for at in np.flatnonzero(finished_cells(plan, keys).any(axis=(0, 2)))]
        else:
            names += [key.name for key in keys]
    word = "label" if changed[0][0].kind is CodeKind.SCHEME else "name"
    return (
        f"To replace the old results, add {_flags('--recompute', plan, names)}. "
        f"To keep both versions, give the new one a new {word}."
    )


def _cause(key: CodeKey, found: Comparison) -> str:
    if found.changed_files:
        return f"the file {found.changed_files[0]} of {subject(key)} has changed"
    return f"the code of {subject(key)} has changed"


def _flags(flag: str, plan: Plan, names: list[str]) -> str:
    """A family's name stands for all its members, unless a scheme or a metric has that very name."""
    taken, family_names = {*plan.sweep.schemes, *plan.sweep.metrics}, [split_label(name)[0] for name in names]
    names = [name if family in taken else family for name, family in zip(names, family_names, strict=True)]
    return " ".join(f"{flag} {shlex.quote(name)}" for name in dict.fromkeys(names))
