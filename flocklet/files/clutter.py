"""The files that file managers and other tools leave in a folder that its owner sees as empty."""

from pathlib import Path

_CLUTTER = {
    *(".DS_Store", ".localized", ".directory", "Thumbs.db", "desktop.ini", "lost+found"),
    *(".gitkeep", ".gitignore", ".ipynb_checkpoints"),
}


def real_entries(folder: Path) -> list[str]:
    """Return the names in a folder, without clutter."""
    names = (entry.name for entry in folder.iterdir())
    return [name for name in names if name not in _CLUTTER and not name.startswith("._")]
