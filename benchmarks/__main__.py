import pkgutil
import sys
from importlib import import_module

import benchmarks
from benchmarks.figures import main

names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
modules = [import_module(f"benchmarks.{name}") for name in names if not name.startswith("_")]
cases = [case for module in modules for case in getattr(module, "CASES", ())]
sys.exit(main("benchmarks", {case.__name__: case for case in cases}))
