"""The configurations that come with the package, in a checkout or in any kind of install."""

from pathlib import Path

from backup_cbf_ros.core.errors import BackupCbfError, ConfigError
from backup_cbf_ros.parameters.spelling import suggest


def share_directory() -> Path:
    """The folder that holds package.xml, config/ and launch/."""
    code = Path(__file__).resolve().parents[1]
    # A checkout keeps them beside the code; pip and colcon put them under the code's prefix.
    candidates = [code.parent, *(prefix / "share" / code.name for prefix in code.parents)]
    for folder in candidates:
        if (folder / "package.xml").is_file():
            return folder
    raise BackupCbfError(f"share/{code.name} is missing from the install at {code}: reinstall it")


def shipped_configs() -> dict[str, Path]:
    """Each shipped configuration by its robot's name, such as "diff_drive"."""
    return {path.stem: path for path in sorted((share_directory() / "config").glob("*.yaml"))}


def find_config(name_or_path: str | Path) -> Path:
    """The file that a user means by a path or by a shipped robot's name. A file wins."""
    path = Path(name_or_path).expanduser()
    if path.is_file():
        return path
    shipped = shipped_configs()
    name = str(name_or_path)
    if name in shipped:
        return shipped[name]
    hint = suggest(path.stem, shipped)
    raise ConfigError(f"{name!r} is neither a file nor the name of a shipped robot.{hint}")
