"""The `lifecalc` program."""

import gc
import os
import sys


def main() -> None:
    # Nothing here gains from BLAS threads, and starting them takes longer than most answers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes many objects and no garbage, and at exit there is no point in collecting any.
    gc.set_threshold(200_000)
    from lifecalc.cli.app import run

    try:
        run(sys.argv[1:])
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
