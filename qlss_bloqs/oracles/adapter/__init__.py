"""Users' own Qualtran bloqs as our oracles, with counts, adjoints and controls that are true."""

from qlss_bloqs.oracles.adapter.encoding import adapted_encoding
from qlss_bloqs.oracles.adapter.preparation import adapted_preparation

__all__ = ["adapted_encoding", "adapted_preparation"]
