"""Another library's faults as our own messages, with no secret in their text or their causes."""

from collections.abc import Callable
from typing import TypeVar

from varflow.core.errors import VarflowError

T = TypeVar("T")

SILENCE_SECONDS = 30
_LONGEST_QUOTE = 300


def translating(work: Callable[[], T], translate: Callable[[Exception], VarflowError]) -> T:
    """Raised outside the handler, as even ``from None`` keeps the first error as its context."""
    try:
        return work()
    except VarflowError as error:
        fault = error
    except Exception as error:
        fault = translate(error)
    fault.__context__ = fault.__cause__ = None
    raise fault.with_traceback(None)


def first_line(text: str) -> str:
    return " ".join(text.strip().partition("\n")[0].split())[:_LONGEST_QUOTE].rstrip(".")


def install_extra(name: str, extra: str) -> VarflowError:
    return VarflowError(
        f'{name} needs the extra "{extra}". In the folder that varflow was installed from, run: '
        f'pip install ".[{extra}]"'
    )
