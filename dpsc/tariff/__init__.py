"""The tariff: prices from one LP of all the firms. models/tariff.md has the model and the proof."""
