"""varflow: a market-risk pipeline."""

from pathlib import Path as _Path

__version__ = "0.1.0"

# In a checkout without symbolic links, flows/, sql/, tasks/ and warehouse/ are only beside us.
if not _Path(__file__).with_name("flows").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))
