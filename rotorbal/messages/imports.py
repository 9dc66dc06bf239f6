"""The words of the warning about readings that were imported under other settings."""

from collections.abc import Sequence

from rotorbal.errors import Notice
from rotorbal.messages.english import listed


def changed_since_import(label: str, then: str, now: str, runs: Sequence[str]) -> Notice:
    """`label` is the setting on Job, which was `then` when these runs were imported."""
    return Notice(
        "doubtful-entry",
        f'{label} is "{now}", but it was "{then}" when {listed(runs)} came from the analyser (see Imports). The '
        f'imported readings have not changed with it. Set it back to "{then}", or clear them and import them again.',
    )
