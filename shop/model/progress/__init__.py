"""The facts that events and assumptions leave on the floor, and the state of a step that follows from them."""

from .steps import Rest, Staffing, Stage, StepRecord, StepState, Trigger

__all__ = ["Rest", "Staffing", "Stage", "StepRecord", "StepState", "Trigger"]
