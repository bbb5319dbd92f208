from lshdedup.cli.help import command


@command("lshdedup tune -t 0.7")
def tune() -> None:
    """Show the S-curve, and the bands and rows for a threshold."""
