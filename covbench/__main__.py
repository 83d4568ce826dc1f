"""`python -m covbench`."""

from covbench.cli.main import main

if __name__ == "__main__":
    main()
