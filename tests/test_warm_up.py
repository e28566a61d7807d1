import subprocess
import sys
from pathlib import Path

UNCOMPILED = """
import gc, importlib, pkgutil, numba, vectorize
for module in pkgutil.walk_packages(vectorize.__path__, "vectorize."):
    importlib.import_module(module.name)
vectorize.pipeline.warm_up.warm_up()
kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.registry.CPUDispatcher) and "compile" in vars(k)]
print(len(kernels), *(k.__name__ for k in kernels if len(k.signatures) != 1))
"""


def test_warming_up_compiles_every_kernel_once():
    run = subprocess.run(
        [sys.executable, "-c", UNCOMPILED], cwd=Path(__file__).parent.parent, capture_output=True, check=True
    )
    count, *missed = run.stdout.split()
    assert int(count) > 10
    assert missed == []
