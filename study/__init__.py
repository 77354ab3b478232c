"""The study is `dpsc.study`. This folder keeps the scripts working that take it from a checkout."""

from dpsc.study import design, figures, tables

__all__ = ["design", "figures", "tables"]
