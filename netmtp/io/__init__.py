"""Every file that is read: tables, networks and analysis files."""
