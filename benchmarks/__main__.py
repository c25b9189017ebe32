"""python -m benchmarks [NAME...] [--data FOLDER]"""

import argparse
import importlib
import os
import platform
import tempfile
from pathlib import Path

from workbench.engine.native import host


def main():
    folder = Path(__file__).parent
    names = [
        p.stem for p in sorted(folder.glob("[a-z]*.py")) if "\ndef run(" in p.read_text(encoding="utf-8")
    ]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(names)}; all by default")
    parser.add_argument("--data", type=Path, help="the folder of public data files that are not shipped")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    print(
        f"{platform.system()}, {host().name}, {os.cpu_count()} cores, {host().lanes} lanes, "
        f"Python {platform.python_version()}"
    )
    # An empty kernel cache, so that compile times are real.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["WORKBENCH_CACHE"] = cache
        for name in options.names or names:
            print(f"\n## {name}", flush=True)
            importlib.import_module(f"benchmarks.{name}").run(options)


if __name__ == "__main__":
    main()
