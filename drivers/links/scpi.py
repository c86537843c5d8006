"""What SCPI instruments have in common."""

import math
import re

from drivers.links.endpoint import LinkSettings
from drivers.links.lines import LineLink, fields, number, words
from drivers.links.link import RefusedError

_OVERLOAD = 9e37
_INVALID = 9.91e37
_LONGEST_ERROR_QUEUE = 40


def measurement(text: str) -> float:
    """An overload becomes an infinity of the same sign, and "invalid" becomes NaN."""
    value = number(text)
    if abs(value) == _INVALID:
        return math.nan
    return math.copysign(math.inf, value) if abs(value) >= _OVERLOAD else value


def flag(text: str) -> bool:
    if text.upper().removeprefix("+") not in ("0", "1", "OFF", "ON"):
        raise ValueError("it is neither on nor off")
    return text.upper().endswith(("1", "ON"))


def identity(text: str) -> str:
    maker, model, serial, *_ = map(words, fields(text, 3))
    return f"{maker} {model}, serial {serial}"


def queued_error(text: str) -> str | None:
    if not (match := re.fullmatch(r"([+-]?\d{1,6})\s*,(.*)", text)):
        raise ValueError("it is not an entry of the error queue")
    return words(text) if int(match[1]) else None


class ScpiLink(LineLink):
    def __init__(self, settings: LinkSettings, hint: str) -> None:
        super().__init__(settings, [5025], hint)

    async def tell(self, command: str) -> None:
        """Send a setting. It has no reply, so the error queue says whether it was taken."""
        await self._errors("SYST:ERR?")  # those of others, and of the front panel
        if errors := await self._errors(f"{command}\nSYST:ERR?"):
            raise RefusedError(
                f"{self.endpoint}: the instrument refused {command[:60]!r} with {errors[0]}. "
                "Check the test file against its manual."
            )

    async def _errors(self, request: str) -> list[str]:
        errors: list[str] = []
        while len(errors) < _LONGEST_ERROR_QUEUE and (
            error := await self.ask("SYST:ERR?" if errors else request, queued_error)
        ):
            errors.append(error)
        return errors
