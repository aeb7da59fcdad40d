"""``python -m validation [--quick] [--seed S] [--data DIR] [--figures DIR] [FILTER]``."""

import sys

from validation._runner import main

if __name__ == "__main__":
    sys.exit(main())
