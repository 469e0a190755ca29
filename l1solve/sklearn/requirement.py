"""Importing this fails, with the remedy, unless a recent enough scikit-learn is installed."""

import re

from l1solve.runtime.extras import install_command, missing_extra

# Earlier releases balance the classes without regard to the rows' weights.
OLDEST = (1, 7)

try:
    from sklearn import __version__ as installed
except ImportError as error:
    raise ImportError(missing_extra("sklearn", "l1solve.sklearn")) from error

if tuple(map(int, re.findall(r"\d+", installed))) < OLDEST:
    raise ImportError(
        f"l1solve.sklearn needs scikit-learn {OLDEST[0]}.{OLDEST[1]} or later, not {installed}. "
        f"Upgrade it with: {install_command('sklearn')}"
    )
