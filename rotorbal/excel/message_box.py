"""Fitting a message into a message box."""

from rotorbal.messages.english import counted

_MOST_LINES = 12
_LONGEST_LINE = 400


def boxed(message: str) -> str:
    """As much as a message box can hold. The last line stays, since it often says what was written where."""
    lines = message.splitlines()
    if len(lines) > _MOST_LINES + 2:
        lines[_MOST_LINES:-1] = [f"... and {counted(len(lines) - _MOST_LINES - 1, 'more line')}."]
    for n, line in enumerate(lines):
        if len(line) > _LONGEST_LINE:
            lines[n] = f"{line[:_LONGEST_LINE]} ... (cut short)"
    return "\n".join(lines)
