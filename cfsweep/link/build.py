"""From a design to the link that carries it out on a network."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from cfsweep.arrays import Floats, ratio
from cfsweep.link.amplitudes import AmplitudeProblem
from cfsweep.link.channel_models import channel_of, maximum_ratio_moments, model_of
from cfsweep.link.combiners.table import CombinerKind
from cfsweep.link.design import Design
from cfsweep.link.downlink.general import GeneralDownlink
from cfsweep.link.downlink.precoders import Downlink
from cfsweep.link.maximum_ratio.downlink import MaximumRatioDownlink
from cfsweep.link.maximum_ratio.links import links_of
from cfsweep.link.maximum_ratio.pilot_power import RescaledUplink, with_common_pilot_power
from cfsweep.link.maximum_ratio.uplink import OptimalWeightsUplink, fixed_weights_uplink
from cfsweep.link.uplink.general import GeneralUplink
from cfsweep.link.uplink.model import ModelUplink
from cfsweep.link.uplink.point import Uplink
from cfsweep.network.fading.samples import Samples
from cfsweep.network.fading.traits import Traits, traits_of
from cfsweep.network.network import Network, full_power
from cfsweep.own.names import Function
from cfsweep.power.limits import Limits

# The user's functions that a design names, by those names.
Functions = Mapping[str, Function]


def is_compiled(design: Design, traits: Traits) -> bool:
    """Whether the kernels of maximum_ratio/ carry the design out."""
    has_plain_weights = design.receiver in ("optimal", "equal") or design.is_downlink
    is_plain = has_plain_weights and not design.is_sampled and design.estimator != "perfect"
    return is_plain and model_of(traits).has_kernels


def prepare(network: Network, design: Design) -> None:
    """Compute what the schemes of a drop share, so that the first one's time does not include it."""
    if design.model:
        return
    if is_compiled(design, traits_of(network)):
        links_of(with_common_pilot_power(network)[0] if _has_own_pilot_powers(network) else network)
    elif design.combiner_name == "mr":
        maximum_ratio_moments(channel_of(network, design.estimator))
    else:
        channel_of(network, design.estimator)


def make_uplink(
    network: Network, design: Design, functions: Functions, weights: Floats | None = None
) -> Uplink:
    """(AP, user) `weights` take the place of the design's own."""
    traits, limits = traits_of(network), Limits(network.max_power_w)
    design.check_channel(traits.direct_paths == "random")
    has_fixed_weights = weights is not None or design.receiver == "equal"
    is_held = design.frozen
    link: Uplink
    if design.model:
        link = ModelUplink(network, partial(functions[design.model], network, **design.model_options))
    elif is_compiled(design, traits):
        link = _compiled_uplink(network, limits, has_fixed_weights, weights)
    else:
        link = GeneralUplink(
            _samples(network, design), _kind(network, design, functions), design, limits, weights
        )
        is_held |= has_fixed_weights and design.combiner == "mr"  # It is the same at all powers.
    return link.held_at(link.at(full_power(network))) if is_held else link


def make_downlink(network: Network, design: Design, functions: Functions, is_held: bool) -> Downlink:
    """With `is_held`, the directions are designed once, for the uplink at full power."""
    if is_compiled(design, traits_of(network)) and not _has_own_pilot_powers(network):
        return MaximumRatioDownlink(links_of(network), design.lsfp)
    return _general_downlink(network, design, functions, is_held)


def amplitude_problem(network: Network, design: Design, link: Downlink, *limits: Any) -> AmplitudeProblem:
    """For the nominal directions of a local precoder. `limits` are the problem's last fields."""
    general = link if isinstance(link, GeneralDownlink) else _general_downlink(network, design, {}, True)
    channel, moments = general.samples.channel, general.nominal_combining.moments
    energy, growth = moments.energy(), 1 + channel.distortion
    per_watt = ratio(np.ones_like(energy), growth * energy)[:, None]
    means = [a * np.sqrt(per_watt[users]) for users, a in zip(moments.groups, moments.means, strict=True)]
    if design.precoder == "mr" and channel.is_isotropic:
        spread = channel.gain[None]
    else:
        spread = moments.variances() * per_watt + channel.distortion / growth * channel.gain
    return AmplitudeProblem(moments.groups, means, spread, general.usable, network.max_ap_power_w, *limits)


def _compiled_uplink(
    network: Network, limits: Limits, has_fixed_weights: bool, weights: Floats | None
) -> Uplink:
    if _has_own_pilot_powers(network):
        common, share = with_common_pilot_power(network)
        return RescaledUplink(_compiled_uplink(common, limits, has_fixed_weights, weights), share)
    if has_fixed_weights:
        return fixed_weights_uplink(links_of(network), limits, network.serving, weights)
    return OptimalWeightsUplink(links_of(network), limits)


def _general_downlink(
    network: Network, design: Design, functions: Functions, is_held: bool
) -> GeneralDownlink:
    kind = _kind(network, design, functions)
    # Maximum ratio, and a function that is given no prices, cannot follow them.
    is_held = is_held or design.precoder == "mr" or kind.function is not None
    return GeneralDownlink(_samples(network, design), kind, design, full_power(network), is_held)


def _samples(network: Network, design: Design) -> Samples:
    return Samples(channel_of(network, design.estimator), design.samples)


def _kind(network: Network, design: Design, functions: Functions) -> CombinerKind:
    """With its function, if it has one, bound to the network and the options."""
    function = functions.get(design.combiner_name, design.kind.function)
    if function is None:
        return design.kind
    options = design.precoder_options if design.is_downlink else design.combiner_options
    return design.kind._replace(function=partial(function, network, **options))


def _has_own_pilot_powers(network: Network) -> bool:
    return isinstance(network.pilot_power_w, np.ndarray)
