"""What a user may ask of one solve. `solve` explains each option."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError, field_validator

from vrlib.model.keys.fields import Count, NonNegative, Positive, Real, Seed

DEFAULT_GAP = 1e-4
Gap = Annotated[Real, Field(ge=1e-6, lt=1)]
Penalty = Literal["growing", "fixed"]


class Options(BaseModel, frozen=True):
    method: str = "exact"
    seed: Seed = 0
    gap: Gap = DEFAULT_GAP
    time_limit: NonNegative | None = None
    max_iterations: Annotated[Count, Field(le=10**9)] | None = None
    starts: Count = 5
    penalty: Penalty | Positive = "growing"

    @field_validator("penalty", mode="wrap")
    @classmethod
    def _one_message_for_both_kinds(cls, value: Any, validate: Any) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError("must be 'growing', 'fixed' or a positive number") from None
