"""`python -m jaxuc`."""

import sys

from jaxuc.cli import main

if __name__ == "__main__":
    sys.exit(main())
