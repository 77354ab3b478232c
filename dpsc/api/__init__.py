"""The public faces, `Game`, `Result` and `solve`, which join the stages."""
