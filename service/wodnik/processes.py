"""What the live twin's workers and a search's have in common."""

import multiprocessing
import os
import threading

NICENESS = 10  # a tenth of a core that the live step wants, and all of one that it does not


def end_with_parent() -> None:
    """Call it in a child process, which would else work on after its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
