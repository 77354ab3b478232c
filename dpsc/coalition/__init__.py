"""One coalition: its assignment MIP, the exact profit of a plan, and bounds on it."""
