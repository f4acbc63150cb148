"""The settings that choose a method and bound its work, shared by `solve_power`, `solve` and sweeps."""

from typing import Annotated

from pydantic import Field

from cfsweep.settings import AS_INTEGER, AS_NUMBER

# Below 1e-12 the gap is rounding error.
Tolerance = Annotated[float, Field(ge=1e-12, le=1), AS_NUMBER]
IterationLimit = Annotated[int, Field(ge=1, le=10**9), AS_INTEGER]
