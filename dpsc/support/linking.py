"""Making Numba link, optimise and assemble a kernel once.

Left to itself, it does all three for each function, together with everything that the function calls. That takes most
of its time. This reaches into Numba, so only the process that compiles in the background uses it.
"""
# ruff: noqa: SLF001

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that only compiled code calls. It is kept as it was written, for the kernel to link."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        # The linker drops a function that nothing calls yet, so each part must come after all that call it.
        order: list[Any] = []

        def visit(library: Any) -> None:
            if library not in order:
                for callee in library._linking_libraries if isinstance(library, _Part) else ():
                    visit(callee)
                order.append(library)

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries: list[Any] = order[::-1]
        self._entries = {function.name for function in self._final_module.functions if not function.is_declaration}
        super().finalize()

    def _optimize_final_module(self) -> None:
        # LLVM drops the unused arguments of a private function. Most are unused, since each array takes seven.
        for function in self._final_module.functions:
            if function.name.startswith("_ZN4dpsc") and function.name not in self._entries:
                function.linkage = "internal"
        super()._optimize_final_module()


class _Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


@contextmanager
def linked_once() -> Iterator[type]:
    """It gives the pipeline for the kernel. Meanwhile, no other function gets machine code."""
    rtsys.initialize(cpu_target.target_context)  # Numba's own run-time library needs it
    codegen = cpu_target.target_context.codegen()
    codegen._library_class = _Part
    try:
        yield _Pipeline
    finally:
        del codegen._library_class
