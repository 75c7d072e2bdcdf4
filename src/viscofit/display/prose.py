"""Sentences as the report and the page print them: with symbols where the command line has the names to type."""

import re
from functools import cache

from viscofit.catalogue import MODELS
from viscofit.instruments import rheometer
from viscofit.models.notation import printed_name
from viscofit.notices import Notice, sentence


@cache
def _code_names() -> re.Pattern[str]:
    specs = [*(spec for model in MODELS.values() for spec in model.parameters), *rheometer.PARAMETERS]
    names = sorted({spec.name for spec in specs if printed_name(spec.name) != spec.name})
    return re.compile(rf"(?<![\w'\"-])({'|'.join(names)})(?![\w'\"-])")


def with_symbols(text: str) -> str:
    """
    >>> with_symbols("viscosity at T_ref, above eta_inf")
    'viscosity at Tref, above η∞'
    """
    return _code_names().sub(lambda match: printed_name(match[0]), text)


def printed_finding(notice: Notice) -> str:
    """The notice's text. Only a fit's notices name parameters, and a series' name is the user's own."""
    if not notice.of_fit:
        return notice.text
    subject = ""
    for part in notice.path:
        if notice.text.startswith(f"{subject}{part}: "):
            subject += f"{part}: "
    return subject + with_symbols(notice.text[len(subject) :])


def printed_message(notice: Notice) -> str:
    return sentence(printed_finding(notice), notice.remedy)
