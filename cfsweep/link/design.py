"""A link's design: its combiner or precoder, its weights, its estimator and its rate bound."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cfsweep.errors import InputError
from cfsweep.link.combiners.table import COMBINERS, CombinerKind
from cfsweep.network.fading.channel import EstimatorName
from cfsweep.own.names import checked_name, is_own_name
from cfsweep.settings import AS_INTEGER, AS_NAME, Flag, Settings, to_name

ReceiverName = Literal["optimal", "equal", "near_optimal", "best_ap"]
BoundName = Literal["uatf", "coherent", "genie"]
CombinerName = Annotated[str, BeforeValidator(lambda name: checked_name(name, tuple(COMBINERS)))]
Keywords = Annotated[dict[str, Any], BeforeValidator(lambda given: {} if given is None else given)]

DEFAULT_SAMPLES, MAX_SAMPLES = 256, 100_000


def _receiver_name(value: Any) -> Any:
    if to_name(value) == "optimal_once":
        raise InputError(
            "optimal_once is not known. Take it out, and write `frozen: true` for the same results."
        )
    return to_name(value)


class Design(Settings):
    """Where `combiner` and `receiver` do not apply, in the downlink and under a `model`, they are None."""

    receiver: Annotated[ReceiverName, BeforeValidator(_receiver_name)] | None = Field(
        "optimal", description="the weights of the APs"
    )
    combiner: CombinerName | None = Field("mr", description="how antennas are combined, or module:function")
    bound: Annotated[BoundName, AS_NAME] = Field("uatf", description="the bound on the rate")
    samples: Annotated[int, Field(ge=2, le=MAX_SAMPLES), AS_INTEGER] = Field(
        DEFAULT_SAMPLES, description="fading samples of a drop, where there is no closed form"
    )
    frozen: Flag = Field(False, description="design the combiner or precoder once, for full power")
    precoder: CombinerName | None = Field(
        None, description="any combiner's name, or module:function; it makes the scheme a downlink one"
    )
    lsfp: Flag = Field(False, description="a local precoder's links may have any sign or phase")
    estimator: Annotated[EstimatorName, AS_NAME] = Field("mmse", description="how the APs estimate channels")
    model: Annotated[str, BeforeValidator(lambda name: checked_name(name))] | None = Field(
        None, description="module:function that gives F and c, in place of a receiver"
    )
    model_options: Keywords = Field(default_factory=dict, description="keywords for the model")
    combiner_options: Keywords = Field(default_factory=dict, description="keywords for your own combiner")
    precoder_options: Keywords = Field(default_factory=dict, description="keywords for your own precoder")

    @property
    def is_downlink(self) -> bool:
        return self.precoder is not None

    @property
    def combiner_name(self) -> str:
        """Of the combiner or the precoder. A model has none."""
        return self.precoder or self.combiner or ""

    @property
    def kind(self) -> CombinerKind:
        """A user's own counts as central."""
        return COMBINERS.get(self.combiner_name) or CombinerKind(is_central=True)

    @property
    def is_central(self) -> bool:
        return not self.model and self.kind.is_central

    @property
    def is_sampled(self) -> bool:
        return not self.model and (self.combiner_name, self.bound) != ("mr", "uatf")

    @property
    def own_calls(self) -> dict[str, str]:
        """The user's functions, as module:function, by the key that names them."""
        names = {"combiner": self.combiner, "precoder": self.precoder, "model": self.model}
        return {key: name for key, name in names.items() if name and is_own_name(name)}

    def check_channel(self, has_random_direct_paths: bool) -> None:
        if has_random_direct_paths and self.estimator == "lmmse" and self.bound == "coherent":
            raise InputError(
                "coherent is no valid bound with the estimator lmmse on direct paths of random phase, since "
                "the error then depends on the estimate. Use `bound: uatf`, or `estimator: mmse`.",
                ("bound",),
            )

    @model_validator(mode="after")
    def _normalise(self) -> Self:
        if self.model:
            reason = "means nothing beside `model`, which gives the whole SINR. Pass it in `model_options`."
            self._refuse_any(("precoder", "combiner", "receiver"), reason)
            for key in ("bound", "estimator"):
                if getattr(self, key) != Design.model_fields[key].default:
                    raise InputError(reason, (key,))
        elif self.is_downlink:
            self._refuse_any(
                ("combiner", "receiver"), "is for the uplink, and `precoder` for the downlink. Take one out."
            )
            if self.bound == "coherent":
                raise InputError("the downlink has no coherent bound. Choose from: uatf, genie.", ("bound",))
        else:
            vars(self).update(combiner=self.combiner or "mr", receiver=self.receiver or "optimal")
            if self.is_central and self.receiver != "optimal":
                reason = (
                    f"the central combiner {self.combiner} has no weights, so {self.receiver} means nothing"
                )
                raise InputError(f"{reason}. Take it out.", ("receiver",))
        if self.lsfp and (not self.is_downlink or self.is_central):
            local = ", ".join(name for name, kind in COMBINERS.items() if not kind.is_central)
            raise InputError(f"is for the downlink, with a local `precoder`: {local}.", ("lsfp",))
        for key in ("model", "combiner", "precoder"):
            if getattr(self, f"{key}_options") and not is_own_name(getattr(self, key)):
                raise InputError(
                    f"are for your own `{key}` function, and this scheme has none", (f"{key}_options",)
                )
        # Two spellings of the same work must not make two schemes.
        if not self.is_sampled:
            vars(self)["samples"] = DEFAULT_SAMPLES
        return self

    def _refuse_any(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise InputError(reason, (key,))
            vars(self)[key] = None
