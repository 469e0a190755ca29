"""The problems that exist. Importing this loads no numerical library."""

from typing import Any

from l1solve.options import Options

from .fused.spec import FUSED
from .glasso.spec import GLASSO
from .l1l1.spec import L1L1
from .lasso.spec import LASSO

SPECS = {spec.name: spec for spec in (LASSO, L1L1, GLASSO, FUSED)}


def parse(problem: str, keywords: dict[str, Any]) -> Options:
    return SPECS[problem].parse(keywords)
