"""Whether a map file says what the configuration relies on."""

import numpy as np

from backup_cbf_ros.analysis.findings import Defect, Finding
from backup_cbf_ros.config.map_file import UNEXPLORED_GREY, open_unexplored_cells
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.safety_filter import SafetyFilter


def check_map(safety: SafetyFilter) -> list[Finding]:
    """map_saver long wrote `free_thresh: 0.25`, by which its own grey for unknown is free."""
    values = safety.config.values if isinstance(safety, SafetyFilter) else {}
    if not (values.get("map.file") and values.get("map.unknown_is_occupied")):
        return []
    grid, cells = open_unexplored_cells(values["map.file"])
    if not cells.any():
        return []
    row, column = divmod(int(cells.argmax()), cells.shape[1])
    corner = Pose(complex(*grid.origin[:2]), grid.origin[2])
    place = corner.outward(complex(column + 0.5, row + 0.5) * grid.resolution)
    return [
        Finding(
            Defect.UNEXPLORED_IS_FREE,
            f"map.unknown_is_occupied does not keep the robot out of {np.count_nonzero(cells):,} "
            f"cells of grey {UNEXPLORED_GREY}, which is how map_saver paints the unknown",
            {"x": place.real, "y": place.imag},
            f"Set free_thresh to 0.196 and mode to trinary in {values['map.file']}",
        )
    ]
