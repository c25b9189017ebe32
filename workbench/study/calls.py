"""Reading `name(first, key=second)`, the form in which priors and likelihoods are written."""

import re
from collections.abc import Mapping

from workbench import limits
from workbench.errors import InputError, quoted, suggest

_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?\s*", re.DOTALL)
_KEYWORD = re.compile(r"\s*(\w+)\s*=(.*)", re.DOTALL)


def read_call(
    text: str, signatures: Mapping[str, tuple[str, ...]], kind: str, where: str
) -> tuple[str, list[str]]:
    """The name, and the text of each argument in the order of its signature."""
    call = _CALL.fullmatch(" ".join(text.split())) if len(text) <= limits.EXPRESSION_CHARACTERS else None
    if call is None:
        forms = ", ".join(_form(name, keys) for name, keys in signatures.items())
        raise InputError(f"{where}: cannot read {quoted(text)} as a {kind}.\nExpected one of {forms}.")
    name = call[1].lower()
    if name not in signatures:
        raise InputError(f"{where}: unknown {kind} {quoted(call[1])}\n{suggest(name, signatures)}")
    keys, arguments = signatures[name], _split(call[2] or "")
    given: dict[str, str] = {}
    for position, argument in enumerate(arguments[: len(keys)]):
        keyword = _KEYWORD.fullmatch(argument)
        key, value = keyword.groups() if keyword else (keys[position], argument)
        if key not in keys or key in given:
            problem = f"{quoted(key)} is given twice" if key in given else f"{name} has no {quoted(key)}"
            raise InputError(f"{where}: {problem}. Expected {_form(name, keys)}.")
        given[key] = value.strip()
    if len(arguments) != len(keys):
        comma = " Write decimals with a point." if len(arguments) > len(keys) > 0 else ""
        raise InputError(f"{where}: expected {_form(name, keys)}, found {quoted(text)}.{comma}")
    return name, [given[key] for key in keys]


def _form(name: str, keys: tuple[str, ...]) -> str:
    return f"{name}({', '.join(keys)})" if keys else name


def _split(text: str) -> list[str]:
    """The parts between commas, leaving alone those inside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts if parts[-1].strip() else parts[:-1]
