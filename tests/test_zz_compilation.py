"""Runs last, once the other tests have called the kernels in every way that the product does."""

import sys

from numba.core.dispatcher import Dispatcher


def test_no_kernel_was_compiled_for_a_second_set_of_types():
    modules = [module for name, module in sys.modules.items() if name.startswith("ttcsched.")]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)}
    called_from_python = [kernel for kernel in kernels if not kernel.targetoptions.get("no_cpython_wrapper")]
    assert len(called_from_python) > 15
    assert {kernel.__name__: kernel.signatures for kernel in called_from_python if len(kernel.signatures) > 1} == {}
