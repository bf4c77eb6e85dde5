"""The graph as a Mermaid flowchart. `python -m varflow.tasks.engine.drawing PAGE` renews one."""

import re
import sys
from pathlib import Path

from varflow.tasks.engine.graph import graph, upstream
from varflow.tasks.engine.stage import Stage


def drawing() -> str:
    arrows = [
        f"    {source} {'-.->' if _only_earlier(stage, source) else '-->'} {stage}"
        for stage in graph().stages
        for source in upstream(stage)
    ]
    return "\n".join(["flowchart LR", *arrows])


def _only_earlier(stage: Stage, source: Stage) -> bool:
    return all(need.looks_back for need in stage.needs if need.stage is source)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    text = re.sub(r"(?<=```mermaid\n)[^`]*", f"{drawing()}\n", page.read_text("utf-8"))
    page.write_text(text, "utf-8")
