"""`python -m dpsc`."""

from dpsc.cli import main

if __name__ == "__main__":
    main()
