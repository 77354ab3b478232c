"""The data: a network, its files and its checks."""
