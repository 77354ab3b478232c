"""The numerical study of Ben Jouida, Guajardo, Klibi and Krichen (EJOR, 2021), repeated on random maps."""

from dpsc.study.api import Study, read, run

__all__ = ["Study", "read", "run"]
