"""Questions asked of a result or a network: what if, and which solver."""
