"""`python -m chr2devil`."""

import sys

from chr2devil.cli import main

sys.exit(main())
