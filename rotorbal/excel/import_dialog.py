"""The questions of the Import button, where an export can be read in more than one way."""

from collections.abc import Sequence
from pathlib import Path

from rotorbal.excel.message_box import boxed
from rotorbal.excel.session import Session
from rotorbal.exports.import_run import WARNING, Imported, import_run
from rotorbal.exports.options import typed_options
from rotorbal.exports.questions import Answer, Question

_MOST_ANSWERS = 8
"""More are quicker to type as an option than to refuse one by one."""


def import_asking(session: Session, paths: Sequence[Path], run: str, options: str) -> Imported:
    """Plan an import. A question that the user does not answer is raised, with the options that would answer it."""
    keywords = typed_options(options)
    while True:
        try:
            return import_run(session.book, paths, run, progress=session.progress, **keywords)
        except Question as question:
            answer = _ask(session, question)
            if answer is None or answer.added_to(keywords) == keywords:
                raise
            keywords = answer.added_to(keywords)


def _ask(session: Session, question: Question) -> Answer | None:
    """Offer the answers in turn, in the one kind of box that Excel can show for us on both Windows and a Mac."""
    if len(question.answers) > _MOST_ANSWERS:
        return None
    for number, answer in enumerate(question.answers, 1):
        prompt = f"{boxed(question.doubt)}\n\nChoice {number} of {len(question.answers)}: {answer.meaning}?"
        try:
            pressed = session.app.alert(prompt, "Import readings", buttons="yes_no_cancel")
        except Exception:  # No box can be shown, so the options are told instead.
            return None
        if pressed == "yes":
            return answer
        if pressed != "no":
            return None
    return None


def warnings_first(summary: str) -> str:
    """The summary with its warnings under its first line, since a message box cuts off the rest of a long one."""
    first, *others = summary.splitlines()
    others.sort(key=lambda line: not line.startswith(WARNING))
    return "\n".join([first, *others, "The Imports sheet keeps all of this."])
