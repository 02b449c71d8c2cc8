"""What a planner tells a stage."""

from typing import ClassVar


class JobSpec:
    stage: ClassVar[str]
