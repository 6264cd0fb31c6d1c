"""``python -m netmtp``."""

from netmtp.cli import main

if __name__ == "__main__":
    main()
