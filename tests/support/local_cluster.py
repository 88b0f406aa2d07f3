"""A real `dask scheduler` and `dask worker` processes, on loopback only."""

import json
import subprocess
import time


class LocalCluster:
    def __init__(self, folder, programs):
        self.folder = folder
        self.dask = str(programs / "dask")
        self.workers = []
        self.log = folder / "dask.log"
        record = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(record))
        self._wait(lambda: record.exists() and record.read_text().rstrip().endswith("}"))
        self.address = json.loads(record.read_text())["address"]

    def add_worker(self, folder=None):
        self.workers.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny", folder=folder))
        self._wait(lambda: self.log.read_text().count("Registered to:") == len(self.workers))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _start(self, *arguments, folder=None):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with self.log.open("a") as log:
            return subprocess.Popen(
                [self.dask, *arguments, *loopback], stdout=log, stderr=log, cwd=folder or self.folder
            )

    def _wait(self, ready):
        for _ in range(600):
            if ready():
                return
            time.sleep(0.1)
        self.__exit__()
        raise TimeoutError(self.log.read_text())
