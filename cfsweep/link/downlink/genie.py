"""The downlink's bound `genie`: each user knows what it receives in each sample."""

import numpy as np

from cfsweep.arrays import Floats, ratio
from cfsweep.link.receiver import Receiver
from cfsweep.network.fading.antennas import squared
from cfsweep.network.fading.samples import SamplesAt


def genie_sinr(receiver: Receiver, signal: Floats) -> Floats:
    """2^rate − 1, if the receiver's combiners precode, and each user gets this mean signal power."""
    samples, scale = receiver.combining.samples, ratio(signal, receiver.hardened.signal)
    wanted, unwanted = np.zeros((2, samples.count, signal.size))
    for combiner in receiver.combiners():
        users = combiner.users
        own = np.arange(users.size), users
        for block, _, g in receiver.products(combiner, is_genie=True):
            received, rows = squared(g) * scale[users, None], slice(block.start, block.stop)
            wanted[rows, users] = received[:, *own]
            received[:, *own] = 0
            unwanted[rows] += received.sum(axis=1)
    noise = 1 + _received_distortion(receiver, signal) if samples.channel.distortion else 1
    sinr: Floats = np.expm1(np.log1p(wanted / (unwanted + noise)).mean(axis=0))
    return sinr


def _received_distortion(receiver: Receiver, signal: Floats) -> Floats:
    """(sample, user). What coarse converters add at each antenna passes through the true channel too."""
    samples = receiver.combining.samples
    channel = samples.channel
    antenna_w = signal @ receiver.hardened.A * (channel.distortion / (1 + channel.distortion) / channel.K)
    at_all_aps = SamplesAt(samples, np.arange(antenna_w.size))
    return np.concatenate(
        [
            squared(at_all_aps.known(block) + at_all_aps.errors(block)).sum(axis=2) @ antenna_w
            for block in samples.blocks(channel.gain.size * channel.K)
        ]
    )
