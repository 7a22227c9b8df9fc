"""How an input was read, as text: enough to tell whether it was read rightly."""

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.blocks import Blocks
from nmfscope.domains.data import Data
from nmfscope.domains.registry import kind_of
from nmfscope.readers.report import dimensions, listed
from nmfscope.solvers.problems.profile import profile


def _sum_and_gaps(X: Matrix) -> tuple[float, int]:
    if isinstance(X, Blocks):
        return profile(X).row_sums.sum(), profile(X).missing
    values = X.data if sparse.issparse(X) else X
    return np.nansum(values, dtype=np.float64), int(np.isnan(values).sum())


def describe(data: Data) -> str:
    (total, missing), sigma = _sum_and_gaps(data.X), data.uncertainties
    facts = {
        "name": data.name,
        "kind": data.kind,
        "shape": dimensions(data.X.shape),
        "sum of X": f"{total:.10g}",
        "nonzeros": str(data.X.nnz) if sparse.issparse(data.X) else "",
        "missing": str(missing or ""),
        "uncertainties": "" if sigma is None else f"{np.nanmin(sigma):.6g} to {np.nanmax(sigma):.6g}",
        "known parts": listed(data.known_names, 30),
        **kind_of(data).facts(data),
        "header rows": (listed(data.reading.header_rows) or "none")
        if data.reading and data.reading.top
        else "",
        "roles": data.reading.summary if data.reading else "",
        "credit": data.credit,
    }
    lines = [f"{name}: {value}" for name, value in facts.items() if value]
    lines += [f"note: {note}" for note in data.notes]
    lines += [
        f"choice: {choice.question} {choice.option}={listed(choice.answers.values()) or choice.example}"
        for choice in data.choices
    ]
    # Labels come from the file, and must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in lines)
