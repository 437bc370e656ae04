"""Checks, by sampling, of what the guarantee assumes about a configuration."""

from backup_cbf_ros.analysis.checks import check, quick_check
from backup_cbf_ros.analysis.findings import Defect, Finding

__all__ = ["Defect", "Finding", "check", "quick_check"]
