"""One look for every progress bar of the study."""

from typing import Any

from tqdm import tqdm


def progress_bar(label: str, total: int) -> Any:
    """A bar on standard error. It also shows in a log, where the study runs unattended."""
    layout = "  {desc:<16}{percentage:3.0f}%|{bar:30}| {elapsed}<{remaining}"
    return tqdm(desc=label, total=total, bar_format=layout, mininterval=1.0)
