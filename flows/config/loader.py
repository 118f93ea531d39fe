"""Lay flags over variables over a TOML file, and name the place that set each bad value.

pydantic-settings does not serve here. It forgets which file, variable or flag gave a value, passes over a
misspelt variable in silence, and cannot read a file with a byte-order mark.
"""

import json
import logging
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, SecretStr, ValidationError

from connectors.sources.database_url import anchored_url, is_url
from routesel import InputError, SolverSettings
from routesel.text import nearest, suggest

PREFIX = "ROUTESEL_"
CONFIG_VARIABLE = "ROUTESEL_CONFIG"
NOW_VARIABLE = "ROUTESEL_NOW"
DEFAULT_CONFIG = Path("routesel.toml")

Key = tuple[str, ...]
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class _GivenValue:
    """One value, and the words that point a user to where it was set."""

    key: Key
    value: Any
    place: str
    folder: Path | None = None


def load(model: type[Model], config: Path | None, flags: Mapping[str, object]) -> Model:
    layers = [*_from_file(config), *_from_environ(model)]
    layers += [_GivenValue(_full_key((name,)), value, flag_name(name)) for name, value in flags.items()]
    layers = _with_one_place_each(layers)
    tree: dict[str, Any] = {}
    for given in layers:
        branch = tree
        for name in given.key[:-1]:
            if not isinstance(branch.get(name), dict):
                branch[name] = {}
            branch = branch[name]
        branch[given.key[-1]] = _converted(model, given)
    try:
        return model.model_validate(tree)
    except ValidationError as error:
        details = [_explain(model, detail, layers) for detail in error.errors()]
        raise InputError("\n".join(dict.fromkeys(details))) from None


def _with_one_place_each(layers: list[_GivenValue]) -> list[_GivenValue]:
    """A source or a table has a path or a URL, so a flag or a variable with either beats both."""
    kept: list[_GivenValue] = []
    for given in layers:
        if _is_place(given.key):
            if given.folder is None:
                kept = [x for x in kept if not _is_replaced(x, given)]
            if is_url(given.value):
                given = replace(given, key=(*given.key[:-1], "url"))
        kept.append(given)
    return kept


def _is_replaced(earlier: _GivenValue, place: _GivenValue) -> bool:
    """The settings' password file goes with their URL, so that its password is sent to no other server."""
    is_saved_password = earlier.key[-1] == "password_file" and earlier.folder is not None
    return earlier.key[:-1] == place.key[:-1] and (_is_place(earlier.key) or is_saved_password)


def _is_place(key: Key) -> bool:
    """Whether this is the path or the URL of the source, or of one of its tables."""
    return key[0] == "source" and len(key) in (2, 4) and key[-1] in ("path", "url")


def to_environ(settings: BaseModel) -> dict[str, str]:
    def plain(value: object) -> str:
        if isinstance(value, SecretStr):
            return anchored_url(value.get_secret_value(), Path.cwd())
        return str(value.absolute() if isinstance(value, Path) else value)

    # Inherited variables are emptied, since a flag may have beaten them. The file is switched off,
    # since a child may start in a folder with another one.
    variables = {name: "" for name in os.environ if name.startswith(PREFIX)} | {CONFIG_VARIABLE: os.devnull}
    for name, value in settings.model_dump(exclude_unset=True, exclude_none=True).items():
        text = json.dumps(value, default=plain) if isinstance(value, dict | list | tuple) else plain(value)
        variables[PREFIX + name.upper()] = _resolved_path(text, Path.cwd()) if name == "store" else text
    return variables


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def describe_error(detail: Mapping[str, Any]) -> str:
    """Pydantic's complaint as the end of a sentence."""
    message = str(detail["msg"]).removeprefix("Value error, ").removeprefix("Input ")
    message = message.replace("String should", "should").partition(", unable to")[0].rstrip(".")
    value = detail["input"]
    if message.startswith("should") and isinstance(value, str | int | float) and "://" not in str(value):
        message += f", not {value!r}"
    return message + "."


def _from_file(config: Path | None) -> Iterator[_GivenValue]:
    named = config or os.environ.get(CONFIG_VARIABLE)
    path = Path(named).expanduser() if named else DEFAULT_CONFIG
    if not named and not path.exists():
        return
    try:
        raw = path.read_bytes()
        # Notepad and PowerShell write byte-order marks, which TOML does not allow.
        tables = tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the settings: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = "Text goes in quotes, and a path with backslashes in single quotes."
        raise InputError(f"{path}: this is not valid TOML: {error}. {hint}") from None
    for key, value in _leaves((), tables):
        yield _GivenValue(_full_key(key), value, f"{path}, {'.'.join(key)}", path.absolute().parent)


def _from_environ(model: type[BaseModel]) -> Iterator[_GivenValue]:
    # Whole tables first, so that ROUTESEL_SEED is laid over ROUTESEL_SOLVER.
    for variable, text in sorted(os.environ.items(), key=lambda item: ("SOLVER" not in item[0], item[0])):
        if not variable.startswith(PREFIX) or variable in (CONFIG_VARIABLE, NOW_VARIABLE) or not text:
            continue
        key = tuple(variable.removeprefix(PREFIX).lower().split("__"))
        known = _names(model, ())
        if key[0] not in known and not nearest(key[0], known, cutoff=0.8):
            # It is no misspelt setting, so it may be another program's: containers set such names.
            logging.getLogger(__name__).warning("%s is not a setting, and is ignored.", variable)
            continue
        value: Any = text
        if text[0] in "{[" and not _has_type(model, key, str, SecretStr, Path):
            try:
                value = json.loads(text)
            except ValueError:
                value = text
        for leaf, item in _leaves(key, value):
            yield _GivenValue(_full_key(leaf), item, variable)


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves((*key, name), item)
    else:
        yield key, value


def _full_key(key: Key) -> Key:
    """Where a short name lives: `source` is the source's path, and solver settings need no prefix."""
    if key == ("source",):
        return ("source", "path")
    return ("solver", *key) if key[0] in SolverSettings.model_fields else key


def _types(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _types(argument)


def _annotation(model: type[BaseModel], key: Key) -> Any:
    """The declared type at a key, or None where there is no such setting."""
    annotation: Any = model
    for name in key:
        kinds = list(_types(annotation))
        mapping = next((kind for kind in kinds if getattr(kind, "__origin__", None) in (dict, Mapping)), None)
        fields = _fields(annotation)
        if mapping is not None:
            annotation = get_args(mapping)[1]
        elif name in fields:
            annotation = fields[name].annotation
        else:
            return None
    return annotation


def _fields(annotation: Any) -> dict[str, Any]:
    return next((kind.model_fields for kind in _types(annotation) if hasattr(kind, "model_fields")), {})


def _has_type(model: type[BaseModel], key: Key, *kinds: type) -> bool:
    annotation = _annotation(model, key)
    return annotation in kinds or any(kind in get_args(annotation) for kind in kinds)


def _names(model: type[BaseModel], table: Key) -> list[str]:
    names = list(_fields(_annotation(model, table)))
    return names if table else [*names, *SolverSettings.model_fields]


def _converted(model: type[BaseModel], given: _GivenValue) -> Any:
    """The value as it was meant: a period is text, and a path in a file counts from that file's folder."""
    value = given.value
    if given.key == ("period",) and not isinstance(value, bool):
        return str(value)  # TOML reads 202601 as a number and 2026-01-05 as a date.
    if isinstance(value, bool) and _has_type(model, given.key, int, float):
        raise InputError(f"{given.place}: should be a number, not {str(value).lower()}.")
    if _is_place(given.key) and is_url(value):
        return anchored_url(value, given.folder) if given.folder else value
    is_path = given.key == ("store",) or given.key[-1] == "path" or _has_type(model, given.key, Path)
    if not is_path or not isinstance(value, str):
        return value
    if not value.strip():
        raise InputError(f"{given.place}: is empty. Give a path.")
    return _resolved_path(value, None if given.folder == Path.cwd() else given.folder)


def _resolved_path(location: str, folder: Path | None) -> str:
    if "://" in location:
        return location
    path = os.path.expanduser(location)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    return str(folder / path) if folder else path


def _explain(model: type[BaseModel], detail: Mapping[str, Any], layers: list[_GivenValue]) -> str:
    key = tuple(str(name) for name in detail["loc"])
    # The last layer that touches the key wins. An error's key may run on past it, into a list.
    blamed = [given for given in layers if all(a == b for a, b in zip(given.key, key, strict=False))]
    place = blamed[-1].place if blamed else ".".join(key)
    if detail["type"] == "missing":
        return f"{'.'.join(key)} is not set. Add it to routesel.toml."
    if detail["type"] != "extra_forbidden":
        secret = _has_type(model, key[:1], SecretStr) or _has_type(model, key, SecretStr)
        return f"{place}: {describe_error({**detail, 'input': None} if secret else detail)}"
    table, name = key[:-1], key[-1]
    if name in SolverSettings.model_fields:
        hint = "It belongs under [solver]."
    elif name in model.model_fields:
        hint = "It belongs at the top of the file, above any [table]."
    elif near := nearest(name, _names(model, table)):
        variable = PREFIX + "__".join((*table, near)).upper()
        hint = suggest(variable if place.startswith(PREFIX) else near, quoted=False).strip()
    else:
        hint = f"Known here: {', '.join(_names(model, table))}."
    return f"{place}: there is no such setting. {hint}"
