import sys

from chmc_core.cli import main

sys.exit(main())
