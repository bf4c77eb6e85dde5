"""The notices of a run that reaches its end, and the heartbeat."""

from varflow.core.errors import VarflowError
from varflow.flows.notices import news
from varflow.flows.notices.addresses import Address, Webhook, addresses_of, request
from varflow.flows.notices.notice import failure
from varflow.flows.notices.outbox import outbox_of, reason
from varflow.flows.runtime.summary import Summary
from varflow.tasks.engine.run import Run
from varflow.warehouse.readers.states import DayState, day_state


def note_what_is_known(run: Run) -> None:
    """Before a run computes anything, so that what it restates can be told from the past."""
    if addresses_of(run.settings.schedule):
        with outbox_of(run.project) as outbox:
            if outbox.told is None:
                news.begin(outbox, run)
                outbox.save()
        run.warnings += outbox.warnings


def send_notices(run: Run, summary: Summary) -> None:
    """Only a daily run looks for news. What cannot be sent is added to the summary."""
    schedule = run.settings.schedule
    if addresses := addresses_of(schedule):
        _send(run, summary, addresses)
    if schedule.heartbeat and run.request.daily:
        try:
            request("GET", schedule.heartbeat, "[schedule] heartbeat")
        except VarflowError as error:
            summary.warnings.append(str(error))


def _send(run: Run, summary: Summary, addresses: list[Address]) -> None:
    with outbox_of(run.project) as outbox:
        if summary.errors:
            states = _last_state(run, summary)
            outbox.waiting.append(failure(run.project, "\n".join(summary.errors), states))
        if run.request.daily:
            try:
                news.add_news(outbox, run)
            except VarflowError as error:
                summary.errors.append(f"Breaches and states are left for the next run. {error}")
                outbox.waiting.append(failure(run.project, summary.errors[-1]))
        owed = outbox.deliver(addresses)
    summary.warnings += [each for each in outbox.warnings if each not in summary.warnings]
    # An address that cannot work is better found on a quiet night.
    for address in addresses:
        if not any(each is address for each, _ in owed):
            try:
                address.check()
            except Exception as error:
                summary.warnings.append(reason(address, error))
    breaches = [each for each, notice in owed if notice.event == "limit_breach"]
    if run.request.daily and any(isinstance(each, Webhook) for each in breaches):
        summary.errors.append("A limit is breached, and the webhook could not be told.")


def _last_state(run: Run, summary: Summary) -> list[DayState]:
    """A scheduled run whose rates never came has no days, but its date has a state."""
    if summary.days or run.request.due is None:
        return summary.states[-1:]
    try:
        with run.reading() as store:
            return list(filter(None, [day_state(store, run.request.due)]))
    except VarflowError:
        return []
