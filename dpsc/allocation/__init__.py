"""Divides a coalition's total among its members."""
