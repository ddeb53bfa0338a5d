"""`python -m tieswitch`, for when the command is not on the path."""

from tieswitch.cli import main

if __name__ == "__main__":
    main()
