"""Who joins whom. This layer sees payoffs only, never a DC."""
