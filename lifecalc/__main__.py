"""The entry point of the `lifecalc` program."""

import gc
import os
import sys

# Start-up makes many objects and no garbage, so the first collection waits for this many.
_OBJECTS_BEFORE_COLLECTING = 200_000


def main() -> None:
    # Nothing here gains from BLAS threads, and starting them takes longer than most answers.
    # The variable must be set before NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    from lifecalc.cli.app import run

    try:
        run(sys.argv[1:])
    finally:
        # The process is about to end, so a last collection of garbage would only waste time.
        gc.freeze()


if __name__ == "__main__":
    main()
