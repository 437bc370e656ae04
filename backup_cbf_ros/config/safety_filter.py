"""The filter as the library offers it: made from a configuration, and tuned by its keys."""

from backup_cbf_ros.config.config import Config
from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.parameters.declaration import Values
from backup_cbf_ros.config.text import FilePath
from backup_cbf_ros.config.tuning import tuned
from backup_cbf_ros.core.filter import Filter


class SafetyFilter(Filter):
    """Call `filter(state, command)` once in each control period, and send the result's command."""

    def __init__(self, config: Config) -> None:
        super().__init__(config.problem, config.settings)
        self.config = config

    @classmethod
    def from_yaml(
        cls, path: FilePath, overrides: Values | None = None, *, node: str | None = None
    ) -> "SafetyFilter":
        """Load a ROS 2 parameter file. `overrides` maps dotted keys to other values.

        `node` is a full node name, needed only where one file configures several filters.
        """
        return cls(load_config(path, overrides, node=node))

    def tune(self, overrides: Values) -> None:
        """Change live keys between two cycles, with no compile.

        Raises ConfigError and changes nothing if any value is bad, if a key is not live, or if
        the present state would lose its safe backup.
        """
        config = tuned(self.config, overrides)
        self.retune(config.problem, config.settings)
        self.config = config
