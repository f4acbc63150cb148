"""The optimal weights of eq. (6) (large-scale fading decoding), with no M × M matrix.

That matrix is diagonal plus low rank. For the users of one pilot, with gains Z (AP, user), P = diag(p) and
t = 1 + ζ p, the Woodbury identity leaves

    G = K Zᵀ diag(e / (ψ t)) Z      X = (I + P G)⁻¹      v = diag(1 / t) Z X      SINR_l = p_l (G X)_ll / X_ll

and q_l · u_li = (G X)_il / K. A user that may use only some APs has its own G, summed over those.
"""

import threading

import numpy as np

from cfsweep.arrays import Bools, Floats, Ints
from cfsweep.compiled import kernel
from cfsweep.lazy import lazy
from cfsweep.link.low_rank import LOOP_GROUP, decompose, gram, inverse_column, mix_row
from cfsweep.link.maximum_ratio.coupling import interference, largest_group
from cfsweep.link.maximum_ratio.links import Links
from cfsweep.link.uplink.point import LEAST_STEP_SINR, MOST_STEP_SINR, Coupling, Point

_MOST_KEPT_BYTES = 32 * 2**20
_kept = threading.local()


class OptimalWeightsPoint(Point):
    """It keeps the weights in factored form, since most rounds never need them whole."""

    def __init__(self, power_w: Floats, links: Links, steps: int = 0, cap_w: float = 0.0) -> None:
        """Its powers are `power_w` after so many fixed point steps under `cap_w`."""
        super().__init__(power_w)
        self._links = links
        self.sinr, self._mix, self._leak, self._quiet = _factor(*links, self.power_w, steps, cap_w)

    @lazy
    def coupling(self) -> Coupling:
        """Eq. (8)."""
        links, spread = self._links, _scratch(self._links.gain.shape)
        c = _expand(*links, self._mix, self._quiet, True, spread)
        return Coupling(interference(links.gain, links.users, links.starts, spread, self._leak), c)

    def weights(self) -> Floats:
        gain, v = self._links.gain, np.empty(self._links.gain.shape)
        _expand(*self._links, self._mix, self._quiet, False, v)
        v /= np.abs(v).max(axis=1, keepdims=True) * 1e30  # This leaves room for the division by a tiny gain.
        return np.divide(v, gain, out=v, where=gain > 0).T


def _scratch(shape: tuple[int, ...]) -> Floats:
    """Fresh pages for each drop would cost a tenth of its time, so each thread keeps a small array."""
    kept: Floats | None = getattr(_kept, "array", None)
    if kept is not None and kept.shape == shape:
        return kept
    array = np.empty(shape)
    _kept.array = array if array.nbytes <= _MOST_KEPT_BYTES else None
    return array


@kernel
def _factor(
    gain: Floats,
    users: Ints,
    starts: Ints,
    estimate: Floats,
    usable: Bools,
    K: float,
    power_w: Floats,
    steps: int,
    cap_w: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The SINR, `mix`, `leak`, and each AP's `quiet` = 1 / t, after `steps` have moved `power_w` in place.

    `mix` and `leak` are (user, user of its pilot). They hold the user's column of X, scaled to make its
    signal one, and q_l · u_li. The steps are in here because a kernel around this one would compile it twice.
    """
    L, M = gain.shape
    width = largest_group(starts)
    sinr, mix, leak = np.empty(L), np.empty((L, width)), np.empty((L, width))
    G, factors = np.empty((width, width)), np.empty((width, width))
    ap_weight = np.empty(M)
    while True:
        quiet: Floats = np.dot(power_w, gain)
        for m in range(M):
            quiet[m] = 1 / (1 + quiet[m])
        for k in range(starts.size - 1):
            group, quality = users[starts[k] : starts[k + 1]], estimate[k]
            for a in range(group.size):
                l = group[a]
                if a == 0 or usable.size > 0:
                    for m in range(M):
                        ap_weight[m] = K * quality[m] * quiet[m]
                    if usable.size > 0:
                        for m in range(M):
                            ap_weight[m] *= usable[l, m]
                    gram(gain, group, ap_weight, G)
                    decompose(G, group, power_w, factors)
                x = mix[l]
                inverse_column(factors, group.size, a, x)
                for b in range(group.size):
                    total = 0.0
                    for j in range(group.size):
                        total += G[b, j] * x[j]
                    leak[l, b] = total
                own = leak[l, a]
                sinr[l] = power_w[l] * own / x[a]
                for b in range(group.size):
                    x[b] *= K / own
                    leak[l, b] /= own
        if not steps or not _step(power_w, sinr, cap_w):
            return sinr, mix, leak, quiet
        steps -= 1


@kernel
def _step(power_w: Floats, sinr: Floats, cap_w: float) -> bool:
    """Take p / SINR to the cap, in place. False if some SINR allows no step."""
    for l in range(sinr.size):
        if not LEAST_STEP_SINR < sinr[l] < MOST_STEP_SINR:
            return False
    largest_w = 0.0
    for l in range(sinr.size):
        power_w[l] /= sinr[l]
        largest_w = max(largest_w, power_w[l])
    # In one loop the compiler could reorder these, and the strongest user would miss the cap by a digit.
    for l in range(sinr.size):
        power_w[l] /= largest_w
    for l in range(sinr.size):
        power_w[l] *= cap_w
    return True


@kernel
def _expand(
    gain: Floats,
    users: Ints,
    starts: Ints,
    estimate: Floats,
    usable: Bools,
    K: float,
    mix: Floats,
    quiet: Floats,
    as_spread: bool,
    out: Floats,
) -> Floats:
    """Write v, or else the spread, into `out`. With the spread, return c."""
    L, M = gain.shape
    c, ap_factor = np.empty(L), np.empty(M)
    for k in range(starts.size - 1):
        group, quality = users[starts[k] : starts[k + 1]], estimate[k]
        for m in range(M):
            ap_factor[m] = quiet[m] * quiet[m] * quality[m] * (1 / K) if as_spread else quiet[m]
        if group.size > LOOP_GROUP:
            _mix_with_blas(gain, group, mix, out)
        for l in group:
            row, total = out[l], 0.0
            if group.size <= LOOP_GROUP:
                mix_row(gain, group, mix[l], row)
            if usable.size > 0:
                for m in range(M):
                    row[m] *= usable[l, m]
            for m in range(M):
                row[m] *= row[m] * ap_factor[m] if as_spread else ap_factor[m]
                total += row[m]
            c[l] = total
    return c


@kernel
def _mix_with_blas(gain: Floats, group: Ints, mix: Floats, out: Floats) -> None:
    """out[l] = Z mix[l], for the users of one pilot."""
    M = gain.shape[1]
    Z, shares = np.empty((group.size, M)), np.empty((group.size, group.size))
    for a in range(group.size):
        source, target = gain[group[a]], Z[a]
        for m in range(M):
            target[m] = source[m]
        for b in range(group.size):
            shares[a, b] = mix[group[a], b]
    mixed = np.dot(shares, Z)
    for a in range(group.size):
        source, target = mixed[a], out[group[a]]
        for m in range(M):
            target[m] = source[m]
