"""YAML as a tree that keeps lines, duplicate keys and each scalar's text.

Scalars stay text because only a key's declaration knows whether `y` or `5e-1` is a name, a truth
value or a number. PyYAML and ROS guess, and guess differently.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.parameters.text import UNREADABLE, FilePath, read_text

MAX_NESTING = 20
MAX_NODES = 50_000

NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
TRUTH = {"true": True, "yes": True, "on": True, "y": True}
TRUTH |= {"false": False, "no": False, "off": False, "n": False}

LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Node:
    """A scalar (`text`), a list (`children`) or a mapping (keys and values alternate)."""

    line: int
    text: str | None = None
    quoted: bool = False
    is_mapping: bool = False
    children: list["Node"] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        """Whether nothing was written, or YAML's word for nothing."""
        return not self.quoted and self.text in ("", "~", "null", "Null", "NULL")

    def entries(self) -> Iterator[tuple[str, int, "Node"]]:
        """Each key of a mapping, with its line and its value."""
        for key, value in zip(self.children[::2], self.children[1::2], strict=True):
            yield key.text or "", key.line, value


def at_line(path: FilePath, line: int, message: str) -> str:
    """A message with the place that it is about."""
    return f"{path}, line {line}: {message}"


def line_of(event: yaml.Event) -> int:
    """Where an event of the parser starts, counted from 1."""
    return event.start_mark.line + 1 if event.start_mark else 1


def read_tree(path: FilePath, rewrite: Callable[[Any], Iterable[yaml.Event]] = iter) -> Node:
    """The one document of a file. `rewrite` may change the parser's events on their way."""
    text = read_text(path)
    try:
        events = rewrite(yaml.parse(text, Loader=LOADER))
        documents = [node for node in _build(events, path) if not node.is_empty]
    except yaml.MarkedYAMLError as error:
        raise ConfigError(_syntax_message(error, text, path)) from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, ConfigError):
            raise
        raise ConfigError(f"{path} is not valid YAML: {error}") from error
    if not documents:
        raise ConfigError(f"{path} is empty")
    if len(documents) > 1:
        raise ConfigError(at_line(path, documents[1].line, "a second document: remove its '---'"))
    return documents[0]


def read_document(path: FilePath) -> Any:
    """A YAML file with no declarations, such as a map's, as plain Python data."""
    return _plain(read_tree(path), path)


def _build(events: Iterable[yaml.Event], path: FilePath) -> list[Node]:
    stack = [Node(1)]
    for count, event in enumerate(events):
        line = line_of(event)
        if isinstance(event, yaml.AliasEvent):
            problem = f"the YAML alias {quote(event.anchor)} is refused, as in ROS: write it out"
            raise ConfigError(at_line(path, line, problem))
        if isinstance(event, yaml.CollectionEndEvent):
            stack.pop()
        elif isinstance(event, yaml.ScalarEvent):
            stack[-1].children.append(Node(line, event.value, event.style in ("'", '"')))
        elif isinstance(event, yaml.CollectionStartEvent):
            node = Node(line, is_mapping=isinstance(event, yaml.MappingStartEvent))
            stack[-1].children.append(node)
            stack.append(node)
        if len(stack) > MAX_NESTING + 1 or count > MAX_NODES:
            problem = f"past the limit of {MAX_NESTING} levels or {MAX_NODES} keys and values"
            raise ConfigError(at_line(path, line, problem))
    return stack[0].children


def _syntax_message(error: yaml.MarkedYAMLError, text: str, path: FilePath) -> str:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    source = "".join(text.split("\n")[line - 1 : line])
    message = f"not valid YAML at {quote(source.strip())}: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line + 1 != line:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    if "\t" in source:
        message += ". Use spaces, not tabs"
    return at_line(path, line, message)


def _plain(node: Node, path: FilePath) -> Any:
    if node.is_mapping:
        mapping: dict[str, Any] = {}
        for key, line, value in node.entries():
            if key in mapping:
                raise ConfigError(at_line(path, line, f"duplicate key {quote(key)}"))
            mapping[key] = _plain(value, path)
        return mapping
    if node.text is None:
        return [_plain(child, path) for child in node.children]
    if UNREADABLE in node.text:
        problem = f"{quote(node.text)} is in an unknown encoding: save the file as UTF-8"
        raise ConfigError(at_line(path, node.line, problem))
    if node.quoted or node.is_empty:
        return node.text if node.quoted else None
    if NUMBER.fullmatch(node.text):
        whole = node.text.lstrip("+-").isdigit() and len(node.text) < 19
        return int(node.text) if whole else float(node.text)
    return TRUTH.get(node.text.lower(), node.text)
