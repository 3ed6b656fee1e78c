"""A what-if as the HTTP API tells of it, and what the API needs of whoever runs them."""

from datetime import datetime
from enum import StrEnum
from typing import Any, Protocol

from pydantic import BaseModel, Field

from wodnik.scenarios.scenario import Scenario


class RunStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Compared(BaseModel):
    """One quantity at the report times, with the scenario's actions and without."""

    scenario: list[float | None]
    baseline: list[float | None]


class Course(BaseModel):
    times: list[datetime]
    served: Compared = Field(description="What all junctions draw, in L/s.")
    levels: dict[str, Compared] = Field(description="By tank, in m.")


class Run(BaseModel):
    id: str
    name: str
    who: str
    start: datetime = Field(description="The time of the live state that it runs from.")
    status: RunStatus = RunStatus.QUEUED
    progress: float = Field(default=0.0, description="The share that is done, from 0 to 1.")
    error: str | None = Field(default=None, description="Why it has failed.")
    summary: dict[str, Any] | None = Field(
        default=None, description="Once it is done: what summary.json holds. Not in a list."
    )
    course: Course | None = Field(default=None, description="The same, as time goes on.")


class Runs(Protocol):
    """Any thread may call these, and none waits for a run."""

    def submit(self, scenario: Scenario, *, who: str) -> Run: ...

    def all(self) -> list[Run]: ...

    def find(self, run_id: str) -> Run | None: ...

    def cancel(self, run_id: str, *, who: str) -> Run | None: ...
