"""``python -m validation --help`` lists the options."""

import sys

from validation._runner import main

if __name__ == "__main__":
    sys.exit(main())
