"""The graph that the stages' declarations make."""

from collections.abc import Collection, Iterable
from functools import cache
from importlib import import_module

from varflow.core.errors import InputError, nearest
from varflow.settings.project import Settings
from varflow.tasks.engine.files import stage_files
from varflow.tasks.engine.stage import DatedStage, Input, InputStage, Stage


class Graph:
    """``stages`` are in the order of work: each comes after all that it needs."""

    def __init__(self, declared: Collection[Stage]) -> None:
        needed = {each for stage in declared for each in upstream(stage)}
        ends = [stage for stage in declared if stage not in needed]
        ordered = dict.fromkeys(each for end in ends for each in _with_upstream(end))
        self.inputs = [stage for stage in ordered if isinstance(stage, InputStage)]
        dated = [stage for stage in ordered if isinstance(stage, DatedStage)]
        self.every_day = [stage for stage in dated if not stage.last_date_only]
        self.last_date = [stage for stage in dated if stage.last_date_only]
        self.stages: list[Stage] = [*self.inputs, *self.every_day, *self.last_date]
        needs = (need.on for stage in self.stages for need in stage.needs)
        self.parts = list(dict.fromkeys(each for each in needs if isinstance(each, Input)))
        for place, stage in enumerate(self.stages):
            if late := set(upstream(stage)) - set(self.stages[:place]):
                raise TypeError(f"{stage} cannot need {late.pop()}, which runs after it.")

    def named(self, name: str) -> Stage:
        stages = {stage.name: stage for stage in self.stages}
        if (stage := stages.get(name.strip().lower())) is None:
            raise InputError(f'"{name}" is not a stage. {nearest(name, list(stages))}')
        return stage

    def of_project(self, settings: Settings) -> set[Stage]:
        """A project with no positions, for one, stops at the datasets."""
        absent = {stage for stage in self.inputs if not stage.applies(settings)}
        return {stage for stage in self.stages if not prerequisites(stage) & absent}


def graph() -> Graph:
    return _graph(tuple(stage_files()))


@cache
def _graph(names: tuple[str, ...]) -> Graph:
    return Graph([getattr(import_module(f"varflow.tasks.{name}"), name) for name in names])


def upstream(stage: Stage) -> list[Stage]:
    """The stages that this one reads from."""
    return list(dict.fromkeys(need.stage for need in stage.needs if need.stage))


@cache
def prerequisites(stage: Stage) -> frozenset[Stage]:
    """A stage and all that must run for it. An input stage can do without its optional needs."""
    needs = [need for need in stage.needs if not (need.optional and isinstance(stage, InputStage))]
    return frozenset({stage}).union(*(prerequisites(need.stage) for need in needs if need.stage))


@cache
def settings_of(stage: Stage) -> frozenset[str]:
    """The settings that a stage's results depend on, and so the only ones that it may read."""
    inherited = (
        settings_of(need.on) - set(need.ignoring)
        for need in stage.needs
        if isinstance(need.on, DatedStage)
    )
    return frozenset(stage.settings).union(*inherited)


def _with_upstream(stage: Stage) -> Iterable[Stage]:
    return [*(each for source in upstream(stage) for each in _with_upstream(source)), stage]
