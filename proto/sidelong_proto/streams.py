"""What a bridge says about its stream, beside the samples."""

from typing import Literal

from pydantic import Field

from sidelong_proto.message import Message, Name


class StreamDescription(Message):
    name: Name
    channels: tuple[Name, ...] = Field(min_length=1)
    rate: float = Field(gt=0, description="Nominal samples per second.")
    source: Literal["lsl", "replay", "simulate"]
    connection: int = Field(default=0, description="Matches the frames that this describes.")


class Marker(Message):
    """A row of an events table, sent by a replay or by a lab's own stimulus program."""

    onset_s: float = Field(description="On the same clock as the samples.")
    duration_s: float = Field(ge=0)
    trial_type: Literal["trial", "display"]
    target: Name | None = None
    left: tuple[Name, ...] = ()
    right: tuple[Name, ...] = ()
    details: dict[Name, Name] = Field(default_factory=dict)


class Intention(Message):
    means: Name | None = Field(description="The answer to give; null attends to nothing.")
