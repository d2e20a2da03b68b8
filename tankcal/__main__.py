"""`python -m tankcal`."""

from tankcal.cli.main import main

if __name__ == "__main__":
    main()
