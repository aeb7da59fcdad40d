"""``python -m pgfkit``."""

from pgfkit.cli import main

if __name__ == "__main__":
    main()
