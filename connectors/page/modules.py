"""Join ES modules into one script, so that a page is one file whose policy names one hash.

Each module keeps a scope of its own. Only these forms are understood, at the start of a line:

    import { a, b as c } from "./other.js";
    export const | function | async function | class NAME
    export const { a, b } = ...
"""

import posixpath
import re
from collections.abc import Callable

_IMPORT = re.compile(r'^import \{([^}]*)\} from "(\.[^"]*)";\n', re.MULTILINE)
_EXPORT = re.compile(
    r"^export (?=(?:const|function|async function|class) ([$\w]+|\{[\w, ]+\}))", re.MULTILINE
)
# A minified library ends with one list of its exports.
_EXPORT_LIST = re.compile(r"\bexport\{([^}]*)\};\s*(?://# sourceMappingURL=\S*\s*)?\Z")
_OTHER_FORM = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)
_TYPES = re.compile(r"^ */\*\*(?:(?!\*/|@license).)*\*/\n", re.MULTILINE | re.DOTALL)


def joined(entry: str, read: Callable[[str], str]) -> str:
    """The module at the path `entry` and all that it imports, each after its own imports."""
    done: dict[str, str] = {}

    def add(path: str, importers: tuple[str, ...]) -> None:
        if path in importers:
            raise ValueError(f"Imports run in a circle: {' > '.join([*importers, path])}")
        if path in done:
            return

        def imported(found: re.Match[str]) -> str:
            other = posixpath.normpath(posixpath.join(posixpath.dirname(path), found[2]))
            add(other, (*importers, path))
            return f'const {{{found[1].replace(" as ", ": ")}}} = modules["{other}"];\n'

        done[path] = _in_scope(path, _IMPORT.sub(imported, _TYPES.sub("", read(path))))

    add(entry, ())
    return "\n".join(["const modules = {};", *done.values()])


def _in_scope(path: str, source: str) -> str:
    exports = [names.strip("{ }") for names in _EXPORT.findall(source)]
    if listed := _EXPORT_LIST.search(source):
        exports += [": ".join(reversed(each.split(" as "))) for each in listed[1].split(",")]
    body = _EXPORT.sub("", _EXPORT_LIST.sub("", source))
    if other := _OTHER_FORM.search(body):
        raise ValueError(f"{path} cannot be joined with other modules because of `{other[0]}`.")
    return f'modules["{path}"] = (() => {{\n{body}\nreturn {{ {", ".join(exports)} }};\n}})();'
