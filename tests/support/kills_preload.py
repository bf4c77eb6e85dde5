"""What every process of the kills would otherwise import and build for itself."""

import gc
from importlib import import_module

from varflow.settings.project import Settings

for _name in (
    *("varflow.flows.backfill", "varflow.flows.daily", "varflow.flows.runtime.server"),
    *("varflow.tasks.record.sign_off", "varflow.tasks.record.prune"),
    *("varflow.tasks.record.rebuild", "varflow.warehouse.readers.reports"),
    *("scipy.special", "scipy.sparse", "scipy.stats", "jinja2", "xlsxwriter", "support.kills"),
):
    import_module(_name)
Settings.model_validate({})
gc.freeze()
