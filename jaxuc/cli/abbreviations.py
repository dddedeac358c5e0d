"""Keeping an abbreviated flag's meaning when a later release adds a flag that starts the same way."""

from collections.abc import Sequence

_PROBLEM = "--help --load --hours --reserve --copper-plate"
_SOLVER = "--config --time-limit --window --lookahead --out --quiet"
_STUDY = (
    "--sample --seed --load-error --renewable-error --correlation --commitment --schedules --memory --chunk-size "
    "--device --scheduler"
)
_FIRST_FLAGS = {
    "solve": f"{_PROBLEM} {_SOLVER}".split(),
    "study": f"{_PROBLEM} {_SOLVER} {_STUDY}".split(),
    "check": _PROBLEM.split(),
    "report": ["--help", "--out", "--scenario"],
}
"""Each command's flags in the first release. They win over any later flag."""


def spelled_out(words: Sequence[str]) -> list[str]:
    """A command and its arguments, with each flag that abbreviates just one of the first flags written in full."""
    spelled = list(words)
    flags = _FIRST_FLAGS.get(spelled[0], []) if spelled else []
    for place, word in enumerate(words):
        if word == "--":  # only names follow
            break
        start, equals, value = word.partition("=")
        matches = [flag for flag in flags if flag.startswith(start)]
        if start.startswith("--") and len(matches) == 1:
            spelled[place] = matches[0] + equals + value
    return spelled
