"""The clock that leaves compilation out."""

import threading
import time

from numba.core.compiler_lock import global_compiler_lock

from tieswitch.powerflow.compiler import clock_s


def test_the_clock_stands_still_while_another_thread_compiles():
    began, may_end = threading.Event(), threading.Event()

    def compile_slowly():
        with global_compiler_lock:
            began.set()
            may_end.wait()

    thread = threading.Thread(target=compile_slowly)
    thread.start()
    began.wait()
    paused_s = clock_s()
    time.sleep(0.02)
    later_s = clock_s()
    may_end.set()
    thread.join()
    time.sleep(0.02)
    assert paused_s == later_s < clock_s()
