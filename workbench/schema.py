"""Checking a TOML file's keys against a schema, with errors that name the key and a likely fix."""

import types
import typing
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from workbench.errors import InputError, quoted, suggest


class Section(BaseModel):
    """A table of a model or study file. A key it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


Schema = TypeVar("Schema", bound=BaseModel)


def validate(schema: type[Schema], raw: object, file: str) -> Schema:
    """`raw` as the schema, or an InputError for its first fault."""
    try:
        return schema.model_validate(raw)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing, and the misspelling is the better message.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    path, section = _follow(schema, error["loc"])
    if error["type"] == "extra_forbidden":
        path, key = path[:-1], path[-1]
        known = [field.alias or name for name, field in section.model_fields.items()]
        problem = f"unknown key {quoted(key)}\n{suggest(key, known)}"
        if path and key in schema.model_fields:
            problem += f"\nIf it is the file's own {quoted(key)}, move it above the first [table]."
    elif error["type"] == "missing":
        problem = "this key is required, and is missing"
    elif error["type"] == "value_error":
        problem = error["msg"].removeprefix("Value error, ")
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"expected a table of keys and values, found {quoted(error['input'])}"
    else:
        problem = f"{error['msg'].replace('Input should be', 'expected')}, found {quoted(error['input'])}"
    raise InputError(f"{file}, {'.'.join(path)}: {problem}" if path else f"{file}: {problem}")


def _follow(schema: type[BaseModel], location: Sequence[str | int]) -> tuple[list[str], type[BaseModel]]:
    """The keys along pydantic's error location, without its names for union members, and the last section."""
    path: list[str] = []
    section = schema
    kind: Any = schema
    for step in location:
        kind = _plain(kind)
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            section = kind
            kinds = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
            kind = kinds.get(str(step))
        elif typing.get_origin(kind) in (dict, list):
            kind = typing.get_args(kind)[-1]
        else:
            break
        path.append(str(step + 1 if isinstance(step, int) else step))
    return path, section


def _plain(kind: Any) -> Any:
    """A type without its annotations or an optional None."""
    if typing.get_origin(kind) is typing.Annotated:
        return _plain(typing.get_args(kind)[0])
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        members = [member for member in typing.get_args(kind) if member is not type(None)]
        return _plain(members[0]) if len(members) == 1 else kind
    return kind
