__version__ = "0.1.0"


def build_name() -> str:
    """The version with a hash of the package's source, since two builds of one version may differ."""
    import hashlib
    from pathlib import Path

    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"
