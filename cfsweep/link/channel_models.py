"""The channel models. Each gives its statistics, and opts in to the closed forms that hold for it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cfsweep.link.closed_forms import rayleigh_moments, rician_moments
from cfsweep.link.moments import Moments
from cfsweep.network.fading.channel import Channel, EstimatorName, rayleigh, rician
from cfsweep.network.fading.traits import Traits, traits_of
from cfsweep.network.network import Network, once_per_network


class ChannelModel(NamedTuple):
    applies: Callable[[Traits], bool]
    statistics: Callable[[Network, EstimatorName], Channel]
    closed_form: Callable[[Channel], Moments] | None = None  # of `mr`, which is otherwise sampled
    has_kernels: bool = False  # those of maximum_ratio/ hold for it


# The first that applies is taken.
MODELS = (
    ChannelModel(lambda traits: traits.direct_paths != "none", rician, rician_moments),
    ChannelModel(lambda traits: traits.is_correlated or traits.is_quantised, rayleigh, rayleigh_moments),
    ChannelModel(lambda _: True, rayleigh, rayleigh_moments, has_kernels=True),
)

_closed_forms: WeakKeyDictionary[Channel, Moments] = WeakKeyDictionary()


@cache
def model_of(traits: Traits) -> ChannelModel:
    return next(model for model in MODELS if model.applies(traits))


def channel_of(network: Network, estimator: EstimatorName = "mmse") -> Channel:
    """It is kept for as long as the network lives, so that a drop's schemes share it."""
    channels = _channels(network)
    if estimator not in channels:
        channels[estimator] = model_of(traits_of(network)).statistics(network, estimator)
    return channels[estimator]


def maximum_ratio_moments(channel: Channel) -> Moments | None:
    """None if the model has no closed form."""
    if channel not in _closed_forms and (closed_form := model_of(channel.traits).closed_form):
        _closed_forms[channel] = closed_form(channel)
    return _closed_forms.get(channel)


@once_per_network
def _channels(network: Network) -> dict[EstimatorName, Channel]:
    return {}
