"""`python -m bestsubset`."""

import sys

from ._internal.api.cli import main

if __name__ == "__main__":
    sys.exit(main())
