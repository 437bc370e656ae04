"""Print docs/parameters.md, from the declarations."""

import json
from collections.abc import Iterable, Iterator, Mapping

from backup_cbf_ros.config.catalogue import COMMON
from backup_cbf_ros.parameters.declaration import Kind, Parameter
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.robots.table import ROBOTS

INTRODUCTION = """\
# Parameters

<!-- Generated: python scripts/document_parameters.py > docs/parameters.md -->

Every parameter (or *key*) that a configuration may have under `ros__parameters`. A **live** one can
change while the filter runs, through `ros2 param set` or `SafetyFilter.tune`. `<name>` stands for a
name of your own. The [glossary](glossary.md) explains terms such as backup policy and safe set. The
[reference](reference.md) covers the file format, and [your own system](own-system.md) the
expressions."""


def page() -> Iterator[str]:
    """The lines of the page."""
    yield INTRODUCTION
    for heading, parameters in COMMON.items():
        yield from _section(heading, parameters, {})
    for family in dict.fromkeys(robot.family for robot in ROBOTS.values()):
        models = {name: robot for name, robot in ROBOTS.items() if robot.family == family}
        owned = {p.name: p for model in models.values() for p in model.parameters}
        yield from _section(family, owned.values(), models)


def _section(
    heading: str, parameters: Iterable[Parameter], models: Mapping[str, Robot]
) -> Iterator[str]:
    title, _, subtitle = heading.partition(": ")
    yield f"\n## {title.rstrip('.')}\n"
    if subtitle:
        yield f"{subtitle}\n"
    changes: dict[str, list[str]] = {}
    for name, model in models.items():
        if defaults := ", ".join(f"`{key}` {value}" for key, value in model.defaults.items()):
            changes.setdefault(defaults, []).append(f"`{name}`")
    for defaults, names in changes.items():
        yield f"Other defaults with {', '.join(names)}: {defaults}.\n"
    yield "| key | takes | default | live | meaning |\n| --- | --- | --- | --- | --- |"
    for parameter in parameters:
        users = [f"`{name}`" for name, model in models.items() if parameter in model.parameters]
        only = f" Only for {' and '.join(users)}." if 0 < len(users) < len(models) else ""
        cells = [f"`{parameter.name}`", _takes(parameter), _default(parameter)]
        cells += ["live" if parameter.live else "", parameter.description + only]
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _takes(parameter: Parameter) -> str:
    words = [parameter.kind.value]
    if parameter.kind is Kind.STRING_ARRAY or parameter.choices:
        words[0] = "list" if parameter.kind is Kind.STRING_ARRAY else "one"
        words[0] += " of " + (", ".join(f"`{choice}`" for choice in parameter.choices) or "names")
    if parameter.length != Parameter.length:
        count = " to ".join(map(str, dict.fromkeys(parameter.length)))
        words[0] += f" ({count}{' corners' if parameter.kind is Kind.POLYGON else ''})"
    if parameter.positive:
        words.append("> 0")
    elif parameter.minimum is not None:
        words.append(f"≥ {parameter.minimum:g}")
    if parameter.maximum is not None:
        words.append(f"≤ {parameter.maximum:g}")
    return ", ".join(words)


def _default(parameter: Parameter) -> str:
    if parameter.default is None:
        return "required" if parameter.required else ""
    return f"`{json.dumps(parameter.default)}`"


if __name__ == "__main__":
    print(*page(), sep="\n")
