"""What ROS's own parser would refuse or misread in a file that this package reads.

The rules are those of rcl_yaml_param_parser, and the tests hold them against it.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TypeAlias

import yaml

from backup_cbf_ros.config import catalogue
from backup_cbf_ros.config.document import LOADER, NUMBER, TRUTH, Node, line_of, read_tree
from backup_cbf_ros.config.sections import MARKER, Entry, Section, own_sections, read_sections
from backup_cbf_ros.parameters.declaration import SCHEMES, Kind
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.parameters.text import FilePath, encoding_of, read_bytes, read_text

_Objection: TypeAlias = tuple[int, str]  # a line, and what to change on it

_TRUTHS = {form for word in TRUTH for form in (word, word.title(), word.upper())}
_WHOLE = re.compile(r"[-+]?(0[0-7]*|[1-9][0-9]{0,17}|0[xX][0-9a-fA-F]+)")
_NOT_FINITE = re.compile(r"[-+]?(\.?inf|infinity|\.?nan)", re.IGNORECASE)
_NODE_PATTERN = re.compile(r"(/(\*\*?|[A-Za-z_][A-Za-z0-9_]*))+")
_INVISIBLE = re.compile("[\t\u0085\u00a0\u2028\u2029\ufeff]")
_TEXT_KINDS = (Kind.STRING, Kind.STRING_ARRAY, Kind.PATH)


def ros_objections(path: FilePath, node: str | None = None) -> list[str]:
    """What to change so that `--params-file` reads the file as `load_config` does."""
    sections = read_sections(path)
    found = [*_as_saved(path)]
    for key, line, _ in read_tree(path).entries():
        if key == MARKER:
            found.append((line, f"put '/**:' above '{MARKER}:' and indent the rest under it"))
    for section in sections:  # one bad line in any node's section spoils the whole file
        found += _in_any_section(section)
    for section in own_sections(sections, path, node):
        found += _misplaced(section.entries)
        found += [objection for entry in section.entries for objection in _misread(entry)]
    return [f"line {line}: {advice}" for line, advice in sorted(set(found))]


def _as_saved(path: FilePath) -> Iterator[_Objection]:
    """ROS hands the bytes straight to libyaml, with none of the tidying of `read_text`."""
    data = read_bytes(path)
    encoding = encoding_of(data)
    tidy = list(yaml.parse(read_text(path), Loader=LOADER))
    for start, content in pairwise(tidy):
        if isinstance(start, yaml.DocumentStartEvent) and isinstance(content, yaml.ScalarEvent):
            yield line_of(start), "remove the '---' that starts an empty document"
    try:
        if _scalars(yaml.parse(data, Loader=LOADER)) == _scalars(tidy):
            return
    except yaml.reader.ReaderError as error:
        line = data[: error.position].decode(encoding, errors="replace").count("\n") + 1
        yield line, "save the file as UTF-8, with no control characters, even in comments"
        return
    except yaml.YAMLError:
        pass
    text = data.decode(encoding, errors="replace")
    odd = _INVISIBLE.search(text, 1)  # past any byte-order mark
    line = text.count("\n", 0, odd.start() if odd else 0) + 1
    yield line, "replace the tabs and other invisible characters with plain spaces, from here on"


def _scalars(events: Iterable[yaml.Event]) -> list[str]:
    return [event.value for event in events if isinstance(event, yaml.ScalarEvent)]


def _in_any_section(section: Section) -> Iterator[_Objection]:
    if not _NODE_PATTERN.fullmatch(section.pattern):
        yield section.line, f"{quote(section.pattern)} is not a node name: use letters, digits, _"
    if section.is_blank:
        yield section.line, f"remove this '{MARKER}', which holds nothing"
    for entry in section.entries:
        node, key = entry.node, quote(entry.key)
        types = {_type_in_ros(child) for child in node.children}
        if (node.is_empty and not node.text) or (node.is_mapping and not node.children):
            yield entry.line, f"remove {key}, which has no value"
        elif node.is_mapping:
            continue
        elif "nested" in types:
            yield entry.line, f"{key} nests lists: put it all in quotes, or write one flat list"
        elif types == {"whole", "number"}:
            yield entry.line, f"give every number of {key} a decimal point, as in [1.0, 2.5]"
        elif len(types) > 1:
            yield entry.line, _quote_names(entry)


def _misread(entry: Entry) -> Iterator[_Objection]:
    """Values of the filter's own that ROS takes, but for something else."""
    node, parameter = entry.node, catalogue.find(entry.key, catalogue.all_parameters())
    if node.is_empty and node.text:
        yield entry.line, f"remove {quote(entry.key)}, which has no value"
    if not parameter or node.is_mapping:
        return
    types = {_type_in_ros(item) for item in node.children or [node]} - {"text", "nested"}
    if (parameter.kind is Kind.EXPRESSION and "truth" in types) or (
        parameter.kind in _TEXT_KINDS and types
    ):
        yield entry.line, _quote_names(entry)
    is_relative = node.text and not node.text.startswith(("/", "~", *SCHEMES))
    if parameter.kind is Kind.PATH and is_relative:
        yield entry.line, f"make {entry.key} an absolute path: ROS does not say where the file is"


def _misplaced(entries: list[Entry]) -> Iterator[_Objection]:
    """On leaving `a.b:` inside another key, ROS drops only `b`, and puts what follows in `a`."""
    groups = {entry.key for entry in entries if entry.node.is_mapping}
    for i, entry in enumerate(entries):
        outer = [group for group in groups if entry.key.startswith(group + ".")]
        if entry.node.is_mapping and outer and entry.key.rpartition(".")[0] not in groups:
            top = min(outer, key=len) + "."
            later = (other.key for other in entries[i + 1 :])
            if any(key.startswith(top) and not key.startswith(entry.key + ".") for key in later):
                yield entry.line, f"write {quote(entry.key)} with one name on each level, no dots"


def _quote_names(entry: Entry) -> str:
    return (
        f"put quotes around each name in {quote(entry.key)}: ROS reads y, n, on and off as true or "
        "false, and all items of a list must be of one type"
    )


def _type_in_ros(node: Node) -> str:
    if node.text is None:
        return "nested"
    if node.quoted:
        return "text"
    if node.text in _TRUTHS:
        return "truth"
    if _WHOLE.fullmatch(node.text):
        return "whole"
    return "number" if NUMBER.fullmatch(node.text) or _NOT_FINITE.fullmatch(node.text) else "text"
