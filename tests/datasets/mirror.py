"""Small stand-ins for the two downloads, in their published layouts, and a server for them on 127.0.0.1.

`cache_stand_ins(monkeypatch, tmp_path)` makes `load_mnist`, `load_tcga` and `is_cached` see the stand-ins.
The checksums are patched in this process only: a subprocess would not accept the files.
"""

import dataclasses
import hashlib
import io
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np

from covbench.datasets import _download, load_mnist_sample

TUMOURS = {"BRCA": 30, "KIRC": 15, "LUAD": 14, "PRAD": 13, "COAD": 8}


def mnist_arrays(dtype=np.int64):
    """Return the bundled zeros and ones as 900 training and 100 test images."""
    x, y = (array.astype(dtype) for array in load_mnist_sample(normalize=False))
    return {"X_train": x[:900], "y_train": y[:900], "X_test": x[900:], "y_test": y[900:]}


def tcga_arrays(genes=53):
    """Return random data for 80 tumours, with identifiers in column 0 and a constant sixth gene."""
    rng = np.random.default_rng(0)
    y = rng.permutation(np.repeat(list(TUMOURS), list(TUMOURS.values()))).astype(object)
    ids = np.array([f"sample_{row}" for row in range(len(y))], dtype=object)
    expression = rng.normal(8, 2, (len(y), genes))
    expression[:, 5] = 0
    return {
        "X": np.column_stack([ids, expression]),
        "y": y,
        "feature_names": np.array(["Unnamed: 0", *(f"gene_{gene}" for gene in range(genes))], dtype=object),
        "label_names": np.array(["Class"], dtype=object),
        "sample_ids": ids,
    }


def as_npz(arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def expect(monkeypatch, name, content):
    """Make `content` the file whose checksum is accepted for "mnist" or "tcga"."""
    remote = dataclasses.replace(_download.REMOTES[name], sha256=hashlib.sha256(content).hexdigest())
    monkeypatch.setitem(_download.REMOTES, name, remote)


def empty_cache(monkeypatch, folder):
    """Use `folder` as the cache, and make any download fail before it opens a connection."""
    monkeypatch.setenv("COVBENCH_DATA_DIR", str(folder))
    monkeypatch.setenv("COVBENCH_DATA_MIRROR", "no-downloads-in-tests")


def cache_stand_ins(monkeypatch, folder, names=("mnist", "tcga")):
    """Put stand-ins in a cache at `folder`, and return their arrays by name."""
    empty_cache(monkeypatch, folder)
    folder.mkdir(parents=True, exist_ok=True)
    arrays = {name: {"mnist": mnist_arrays, "tcga": tcga_arrays}[name]() for name in names}
    for name in names:
        content = as_npz(arrays[name])
        (folder / f"{name}.npz").write_bytes(content)
        expect(monkeypatch, name, content)
    return arrays


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.server.agents.append(self.headers["User-Agent"])
        if len(self.server.requests) <= self.server.busy_for:
            self.send_response(429)
            self.send_header("Retry-After", "0")
            self.end_headers()
            return
        content = self.server.files.get(self.path.lstrip("/"))
        if content is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: self.server.cut_after])

    def log_message(self, *args):
        pass


@contextmanager
def serving(monkeypatch):
    """Yield the mirror: fill its `files`, set `cut_after` to a number of bytes, and read its `requests`."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.requests, server.cut_after = {}, [], None
        server.agents, server.busy_for = [], 0
        monkeypatch.setenv("COVBENCH_DATA_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
