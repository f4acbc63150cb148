"""A scheme: the link's design and the power control that are run on each drop."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cfsweep.errors import InputError, under
from cfsweep.link.design import Design, Keywords
from cfsweep.own.names import checked_name
from cfsweep.power.method import IterationLimit, Method, Tolerance
from cfsweep.settings import AS_INTEGER, Settings
from cfsweep.solver.controls import CENTRAL_DOWNLINK, LOCAL_DOWNLINK, POWER_NAMES, UPLINK, Control
from cfsweep.solver.downlink.held import FollowRule
from cfsweep.solver.goal import Goal, TargetOptions
from cfsweep.solver.uplink.own import Settle


class Scheme(Design):
    """These settings are a scheme's identity in a store, so their defaults never change."""

    power: Annotated[str, BeforeValidator(lambda name: checked_name(name, POWER_NAMES))] = Field(
        "mirror_prox",
        description="a power control method, or package.module:function for your own; in the downlink, exact",
    )
    tolerance: Tolerance = Field(1e-6, description="a cell is optimal when its gap is at most this")
    max_iterations: IterationLimit | None = Field(
        None,
        description="the limit for each power control solve (each round of AO); the method's own if empty",
    )
    trace: Annotated[int, Field(ge=0, le=100_000), AS_INTEGER] = Field(
        0, description="keep the minimum rate after each of the first N iterations"
    )
    options: Keywords = Field(default_factory=dict, description="the method's own options")

    @property
    def is_own_method(self) -> bool:
        return ":" in self.power

    @property
    def own_calls(self) -> dict[str, str]:
        return ({"power": self.power} if self.is_own_method else {}) | super().own_calls

    @property
    def goal(self) -> type[Goal[Any]]:
        if self.is_own_method:
            return FollowRule if self.is_downlink else Settle
        return self._controls[self.power].goal

    @property
    def aims_at_max_min(self) -> bool:
        return self.goal.aims_at_max_min

    @property
    def seeks_optimum(self) -> bool:
        """Whether its gap says how well it did, since it aims at what the gap measures."""
        only_scores = self.is_downlink and self.bound == "genie"
        return (self.aims_at_max_min and not only_scores) or self.promises_optimum

    @property
    def promises_optimum(self) -> bool:
        """Whether a cell that ends `feasible` falls short of what the method is for."""
        if self.is_own_method or (self.is_downlink and self.bound == "genie"):
            return False
        return self.method().promises_optimum

    def method(self) -> Method:
        """A built-in one."""
        with under("power"):
            return self._controls[self.power].method()

    def checked_options(self) -> Settings:
        """The options of a built-in method."""
        kind = self.method().options
        with under("options"):
            return kind(**self.options)

    def check_users(self, L: int) -> None:
        """Refuse a network of L users, if the scheme does not fit it."""
        if not self.is_own_method and isinstance(options := self.checked_options(), TargetOptions):
            options.target_sinr(L)

    @property
    def _controls(self) -> dict[str, Control]:
        if not self.is_downlink:
            return UPLINK
        return CENTRAL_DOWNLINK if self.is_central else LOCAL_DOWNLINK

    @model_validator(mode="after")
    def _normalise_power(self) -> Self:
        if self.is_downlink and "power" not in self.model_fields_set:
            vars(self)["power"] = "exact"
        if not self.is_own_method and self.power not in self._controls:
            kind = "central" if self.is_central else "local"
            link = (
                f"the downlink with the {kind} precoder {self.precoder}" if self.is_downlink else "the uplink"
            )
            names = ", ".join(self._controls)
            raise InputError(f"{self.power} is no method for {link}. Choose from: {names}.", ("power",))
        if self.lsfp and issubclass(self.goal, FollowRule):
            names = ", ".join(
                name for name, each in LOCAL_DOWNLINK.items() if not issubclass(each.goal, FollowRule)
            )
            raise InputError(
                f"{self.power} gives link powers, and no signs. It works with: {names}.", ("lsfp",)
            )
        if self.is_downlink and self.bound == "genie" and self.power == "min_power":
            reason = "in the downlink genie only scores powers, so it cannot meet targets. Use `bound: uatf`."
            raise InputError(reason, ("bound",))
        # Spelling out a default must not make another scheme.
        if not self.is_own_method:
            vars(self)["options"] = self.checked_options().model_dump(mode="json", exclude_defaults=True)
        return self
