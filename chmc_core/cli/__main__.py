"""`python -m chmc_core.cli` is the same as `chmc`."""

import sys

from chmc_core.cli import main

sys.exit(main())
