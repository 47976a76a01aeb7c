"""``python -m phasequbo`` runs the command line."""

from phasequbo.cli import main

if __name__ == "__main__":
    main()
