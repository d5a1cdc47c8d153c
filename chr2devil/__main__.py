"""`python -m chr2devil`."""

import sys

from chr2devil.cli import console

sys.exit(console())
