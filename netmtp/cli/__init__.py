"""The command line. Commands import numerical libraries only when they run, so help is quick."""

from netmtp.cli.app import main

__all__ = ["main"]
