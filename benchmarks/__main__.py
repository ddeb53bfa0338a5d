"""Every benchmark, or those named: `python -m benchmarks [NAME ...]`."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

modules = pkgutil.iter_modules([str(Path(__file__).parent)])
names = [module.name for module in modules if not (module.ispkg or module.name.startswith("_"))]
if __name__ == "__main__":
    for name in sys.argv[1:] or names:
        if name not in names:
            sys.exit(f"There is no benchmark '{name}': choose from {', '.join(names)}")
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
