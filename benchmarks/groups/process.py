"""Start-up, whole commands, and their memory."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .. import remote
from ..commands import cost, save, solving
from ..contest import Contest
from ..problems import Data, sized
from ..reports import Table
from ..timing import Timed, timed
from ..tuning import Peer

SCRIPT = """
import sys, h5py, numpy as np
from sklearn.linear_model import Lasso
X, y = np.load(sys.argv[1]), np.load(sys.argv[2])
fit = Lasso(0.1 * abs(X.T @ y).max() / len(y), fit_intercept=False).fit(X, y)
with h5py.File(sys.argv[3], "w") as file:
    file["coef"] = fit.coef_
"""
# Seconds for each contender. Start-up times differ by a few per cent, which takes many runs to see.
EFFORT = 2.5


def _process(words: list[str], python: str = sys.executable) -> Timed:
    return timed(lambda *_: subprocess.check_output([python, "-P", *words]))


def script(data: Data) -> Iterator[Contest]:
    X, y = data.regression("unit-columns")
    with tempfile.TemporaryDirectory() as folder:
        inputs = save(folder, X=X, y=y)
        peer = Peer("scikit-learn", _process(["-c", SCRIPT, *inputs, str(Path(folder, "peer.h5"))]))
        ours = _process(solving(folder, "lasso", inputs))
        yield Contest(sized("unit-columns", X), [ours], [peer] if find_spec("sklearn") else [])


def start_up(data: Data) -> Iterator[Contest]:
    if not data.first:
        return
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "`l1solve --help`": ["-m", "l1solve", "--help"],
            "`from l1solve import lasso`": ["-c", "from l1solve import lasso"],
        }
        for name in ("gaussian", "unit-columns"):
            X, y = data.regression(name)
            inputs = save(folder, **{f"{name}-X": X, f"{name}-y": y})
            commands[sized("`l1solve lasso`,", X)] = solving(folder, "lasso", inputs)
        for title, words in commands.items():
            interpreters = [data.baseline] if data.baseline else []
            peers = [Peer(remote.release(each), _process(words, each)) for each in interpreters]
            yield Contest(title, [_process(words)], peers, effort=EFFORT)


def memory(data: Data) -> Table:
    report = Table(["command", "input (MB)", "peak (MB)", "allowance (MB)", "seconds"])

    def measure(name: str, words: list[str], size: float, times: float, more: float = 0) -> None:
        found = cost(*words)
        report.add(name, size / 1e6, found.megabytes, times * size / 1e6 + more, found.seconds)

    usual = "--intercept --standardize --lambda-ratio 0.01"
    with tempfile.TemporaryDirectory() as folder:
        for rows, columns in ((1500, 5000), (4000, 12_000)):
            X, y = data.correlated(rows, columns, rows // 10)
            words = solving(folder, "lasso", save(folder, X=X, y=y), usual)
            measure(f"{sized('lasso', X)}, λ_max/100", words, X.nbytes, 1.3, 100)
        inputs = save(folder, X=X, y=np.sign(y))
        words = solving(folder, "lasso", inputs, "--family binomial --intercept --standardize")
        measure(f"{sized('binomial', X)}, λ_max/10", words, X.nbytes, 1.3, 100)
        X, y = data.sparse()
        sp.save_npz(file := str(Path(folder, "X.npz")), X)
        words = solving(folder, "lasso", [file, *save(folder, y=y)], usual)
        measure(sized("lasso, sparse", X), words, 12 * X.nnz, 5, 100)
        A, b, _ = data.preset("l1l1", "outliers", rows=2_000_000, columns=20)
        words = solving(folder, "l1l1", save(folder, A=A, b=b), "--intercept --lambda 100")
        measure(sized("l1l1", A), words, A.nbytes, 4)
        for size in (5000, 20_000):
            inputs = save(folder, S=data.chain_graph(size))
            words = solving(folder, "glasso", inputs, "--lambda 0.2")
            measure(f"glasso, chain, p = {size}", words, 8 * size**2, 5)
    return report
