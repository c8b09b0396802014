import io

import numpy as np
import pytest
from scipy import sparse

from qlss_bloqs.systems.readers import read_file


@pytest.fixture
def read(tmp_path):
    """Read text, bytes, or what a function writes to a stream; give dense (matrix, rhs)."""

    def read(content):
        if callable(content):
            content(stream := io.BytesIO())
            content = stream.getvalue()
        path = tmp_path / "input.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        found = read_file(path)
        return tuple(
            part if part is None else np.asarray(part.toarray() if sparse.issparse(part) else part)
            for part in (found.matrix, found.rhs)
        )

    return read
