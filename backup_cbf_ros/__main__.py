"""`python -m backup_cbf_ros` is `backup-cbf`."""

import sys

from backup_cbf_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
