"""The file in which a result is saved: a zip archive that holds no pickle."""
