from collections import Counter
from datetime import date

from varflow.cli.options import HERE, Format, FormatOption, ProjectOption
from varflow.cli.output import print_rows, say
from varflow.project import Project
from varflow.tasks.engine.files import declarations_digest


def command(project: ProjectOption = HERE, format: FormatOption = Format.table) -> None:
    """Show which dates each stage has done, and which failed or are stale.

    Changes to local files and settings count at once, before any run has read them.
    """
    from varflow.warehouse.input_files import inputs_changed
    from varflow.warehouse.journal.head import is_behind
    from varflow.warehouse.readers.states import day_states
    from varflow.warehouse.readers.status import COLUMNS, noted_stages, status_rows
    from varflow.warehouse.store import no_warehouse, reading

    opened = Project.open(project)
    if not opened.warehouse.exists():
        _ = opened.settings  # A fault in them is worth more than the news below.
        print_rows(COLUMNS, [], format)
        is_lost = opened.journal.exists()
        say(
            str(no_warehouse(opened))
            if is_lost
            else "Nothing has been run yet. Start with `varflow run`."
        )
        return
    with reading(opened) as store:
        if is_behind(store, opened):
            say("The warehouse is behind its archive. To catch up: varflow rebuild")
        stages = noted_stages(store, declarations_digest())
        is_marked = stages and not inputs_changed(store, opened)
        rows = status_rows(store, stages) if is_marked else None
    if rows is None:
        from varflow.tasks.engine.staleness import foresee_stale, stage_facts

        (stale, refused, _), stages = foresee_stale(opened), stage_facts()
        with reading(opened) as store:
            rows = status_rows(store, stages, stale)
        rows += [(stage, "failed", None, None, 0, problem) for stage, problem in refused.items()]
    with reading(opened) as store:
        states = day_states(store, date.min, date.max)
    if states and not states[-1].is_complete:
        say(str(states[-1]))
    if earlier := Counter(each.state for each in states[:-1] if not each.is_complete):
        counts = ", ".join(f"{count:,} {state}" for state, count in earlier.items())
        say(f"Earlier days: {counts}. The view day_status says why.")
    print_rows(COLUMNS, rows, format)
    restated = {stage.name for stage in stages if stage.restated}
    results = [row for row in rows if row[1] == "stale" and row[0] in restated]
    if results:
        first, last = min(row[2] for row in results), max(row[3] for row in results)
        say(f"To restate what is stale: varflow backfill --from {first} --to {last}")
