"""The start of `mgrit-bounds` and of `python -m mgrit_bounds`."""

from mgrit_bounds.cli import interrupts


def start() -> None:
    """Run the command line. Only a running command can be interrupted, and it then says so."""
    interrupts.hold()
    from mgrit_bounds.cli.main import main

    try:
        main()
    finally:
        interrupts.hold()


if __name__ == "__main__":
    start()
