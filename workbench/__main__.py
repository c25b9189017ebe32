"""Where the `workbench` command, and `python -m workbench`, start: settings for a process of our own."""

import gc
import os


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and slow NumPy's import
    # The scientific libraries are millions of objects that never die. Searching them for cycles less
    # often, and not at all on the way out, takes a sixth off a short run.
    gc.set_threshold(100_000, 20)
    from workbench.cli import main as command

    try:
        command.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
