"""Rules that say which APs serve each user."""

import numpy as np

from cfsweep.arrays import Bools, Floats, Ints
from cfsweep.scenario.parameters import Parameters


def serving_mask(scenario: Parameters, gain: Floats, pilots: Ints, allowed: Bools | None) -> Bools | None:
    """(AP, user), or None if every AP serves every user. `allowed` takes the place of the rule."""
    if allowed is None and scenario.serving == "dcc":
        allowed = _dynamic_clusters(gain, pilots)
    most = scenario.serving_aps
    if not 0 < most < scenario.M:
        return allowed
    ranked = gain if allowed is None else np.where(allowed, gain, -1.0)
    # A stable sort, so that ties (the path loss is flat within 10 m) fall the same way on every CPU.
    strongest = np.argsort(-ranked, axis=0, kind="stable")[:most]
    mask = np.zeros(gain.shape, np.bool_, order="F")
    np.put_along_axis(mask, strongest, True, axis=0)
    return mask if allowed is None else mask & allowed


def _dynamic_clusters(gain: Floats, pilots: Ints) -> Bools:
    """Demir, Björnson and Sanguinetti (2021): each user's best AP, and each AP's best user on each pilot."""
    M, L = gain.shape
    mask = np.zeros((M, L), np.bool_, order="F")
    mask[gain.argmax(axis=0), np.arange(L)] = True
    for pilot in np.unique(pilots):
        users = np.flatnonzero(pilots == pilot)
        mask[np.arange(M), users[gain[:, users].argmax(axis=1)]] = True
    return mask
