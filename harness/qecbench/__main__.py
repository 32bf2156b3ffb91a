"""`python -m qecbench`, the same as `bench`."""

import sys

from qecbench.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
