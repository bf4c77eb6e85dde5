"""The types of the flows' parameters."""

from typing import Annotated

from pydantic import Field

from varflow.tasks.engine.graph import graph

# Prefect's form offers the names. The run checks them, and suggests the nearest to a wrong one.
StageName = Annotated[
    str, Field(json_schema_extra={"enum": [stage.name for stage in graph().stages]})
]
