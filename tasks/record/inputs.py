"""Bringing the stored inputs up to date outside a flow. The caller holds the run lock."""

from varflow.project import Project
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.steps import Step, take


def read_local_inputs(project: Project) -> Run:
    """Nothing is downloaded or restated: what the files make stale is marked."""
    run = Run(project, Request(online=False))
    for stage in graph().inputs:
        take(run, Step(stage))
    return run
