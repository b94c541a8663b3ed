"""Finding and building what the package needs. Standard library only: `scripts/run` uses it."""
