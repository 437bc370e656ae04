"""A parameter file with one group of keys replaced, and every other key and comment as it was."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import yaml

from backup_cbf_ros.config.document import LOADER
from backup_cbf_ros.config.sections import MARKER, own_sections, read_sections
from backup_cbf_ros.parameters.text import FilePath, read_text

_WIDTH = 100
_PLAIN_KEY = re.compile(r"(?!(?:y|n|yes|no|on|off|true|false|null)$)[^\W\d][\w.]*", re.IGNORECASE)


class _Place(NamedTuple):
    name: str  # dotted
    key: Any
    value: Any
    parent: Any


def with_group(
    path: FilePath,
    node: str | None,
    group: str,
    values: Mapping[str, Any],
    is_replaced: Callable[[str], bool],
) -> str:
    """The file's text with these dotted `values`, which are all under the top-level `group`.

    The keys under it that are `is_replaced` are taken out of the sections of the filter `node`.
    """
    text = read_text(path).rstrip("\n") + "\n"
    sections = own_sections(read_sections(path), path, node)
    ours = {(entry.key, entry.line) for section in sections for entry in section.entries}
    places = [
        place
        for document in yaml.compose_all(text, LOADER)
        for place in _places(document, None)
        if (place.name, place.key.start_mark.line + 1) in ours
    ]
    groups = [place for place in places if place.name == group]
    home = next((place for place in groups if _is_block(place.value)), None)
    source = _Source(text)
    gone = [place for place in places if is_replaced(place.name)]
    gone += [place for place in groups if not home and not isinstance(place.value.value, list)]
    gone = [p for p in gone if not any(source.holds(other, p) for other in gone if other is not p)]
    edits = [source.removal(place) for place in gone]

    if home:
        parent, new = home.value, _nested(values, f"{group}.")
    else:
        parent = next(
            p.parent
            for p in reversed(places)
            if p.name.startswith("system") and p.key.value == p.name
        )
        remains = any(place not in gone for place in groups)
        new = (
            {f"{group}.{k}": v for k, v in _nested(values, f"{group}.").items()}
            if remains
            else _nested(values, "")
        )
    edits.append(source.addition(parent, new))
    for start, end, words in sorted(edits, reverse=True):
        text = text[:start] + words + text[end:]
    return text


class _Source:
    """Edits to a text, each as its start, its end and the words to put there."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._lines = [0, *(match.end() for match in re.finditer("\n", text))]

    def holds(self, outer: _Place, inner: _Place) -> bool:
        return (
            self._at(outer.key.start_mark) < self._at(inner.key.start_mark) < self._end(outer.value)
        )

    def removal(self, place: _Place) -> tuple[int, int, str]:
        """Comments inside the entry stay, on lines of their own."""
        text, start, end = self._text, self._at(place.key.start_mark), self._end(place.value)
        if not _is_block(place.parent):
            comma = re.match(r"\s*,", text[end:])
            return start, end + (comma.end() if comma else 0), ""
        start, end = self._lines[place.key.start_mark.line], text.index("\n", end) + 1
        bare = list(text[start:end])
        for scalar in (place.key, *_scalars(place.value)):
            first, last = self._at(scalar.start_mark) - start, self._end(scalar) - start
            bare[first:last] = " " * (last - first)
        indent = " " * place.key.start_mark.column
        return start, end, "".join(f"{indent}{line}\n" for line in re.findall("#.*", "".join(bare)))

    def addition(self, parent: Any, new: Mapping[str, Any]) -> tuple[int, int, str]:
        if not _is_block(parent):
            at = self._at(parent.value[0][0].start_mark)
            return at, at, json.dumps(new, ensure_ascii=False)[1:-1] + ", "
        at = self._text.index("\n", self._end(parent)) + 1
        return at, at, "".join(_block(new, " " * parent.value[0][0].start_mark.column))

    def _at(self, mark: Any) -> int:
        return int(self._lines[mark.line] + mark.column)

    def _end(self, node: Any) -> int:
        """Of its last word. A block's own mark lies past the comments that follow it."""
        if isinstance(node, yaml.CollectionNode) and not node.flow_style:
            last = node.value[-1]
            return self._end(last[1] if isinstance(node, yaml.MappingNode) else last)
        return len(self._text[: self._at(node.end_mark)].rstrip())


def _is_block(node: Any) -> bool:
    return isinstance(node, yaml.MappingNode) and not node.flow_style


def _places(node: Any, prefix: str | None) -> Iterator[_Place]:
    """Each key under a `ros__parameters`, groups too. `prefix` is None above that."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if prefix is None:
            yield from _places(value, "" if key.value == MARKER else None)
        else:
            yield _Place(prefix + key.value, key, value, node)
            yield from _places(value, f"{prefix}{key.value}.")


def _scalars(node: Any) -> Iterator[Any]:
    if isinstance(node, yaml.ScalarNode):
        yield node
    else:
        for child in node.value:
            for each in child if isinstance(child, tuple) else [child]:
                yield from _scalars(each)


def _nested(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *groups, name = key.removeprefix(prefix).split(".")
        branch = tree
        for each in groups:
            branch = branch.setdefault(each, {})
        branch[name] = value
    return tree


def _block(tree: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, value in tree.items():
        key = name if _PLAIN_KEY.fullmatch(name) else json.dumps(name, ensure_ascii=False)
        if isinstance(value, Mapping):
            yield f"{indent}{key}:\n"
            yield from _block(value, indent + "  ")
            continue
        # In quotes, YAML reads a line break as one space.
        line, *terms = re.split(
            r"(?<=\S) (?=[-+] )", f"{indent}{key}: {json.dumps(value, ensure_ascii=False)}"
        )
        for term in terms:
            if len(line) + len(term) >= _WIDTH:
                yield line + "\n"
                line = indent + " "
            line += " " + term
        yield line + "\n"
