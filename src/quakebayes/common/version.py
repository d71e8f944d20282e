"""The package's version, which the build also reads, and those of its libraries."""

__version__ = "0.1.0"


def library_versions() -> dict[str, str]:
    """The versions on which a result depends."""
    import platform
    from importlib import metadata

    libraries = (
        "pymc",
        "pytensor",
        "nutpie",
        "arviz-stats",
        "numba",
        "numpy",
        "scipy",
        "pandas",
        "jax",
    )
    return {
        "quakebayes": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in libraries},
    }
