"""The `lifecalc` program."""

import gc
import os
import sys


def main() -> None:
    # Nothing here gains from BLAS threads, and starting them takes longer than most answers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes many objects and no garbage.
    gc.set_threshold(100_000)
    from lifecalc.cli.app import run

    run(sys.argv[1:])


if __name__ == "__main__":
    main()
