"""A few operations on the rows of sparse matrices that SciPy lacks."""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from varflow.core.arrays import Floats, Ints
from varflow.core.grouping import run_bounds, runs

Sparse: TypeAlias = sparse.csr_array


def row_numbers(matrix: Sparse) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_data(matrix: Sparse, data: Floats) -> Sparse:
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def scale_rows(matrix: Sparse, scales: Floats) -> Sparse:
    return with_data(matrix, matrix.data * np.repeat(scales, np.diff(matrix.indptr)))


def single_entries(columns: Ints, values: Floats, width: int) -> Sparse:
    """One entry in each row, or none where the column is negative."""
    has_entry = columns >= 0
    arrays = values[has_entry], columns[has_entry], run_bounds(has_entry)
    return sparse.csr_array(arrays, (len(columns), width))


def row_outer(left: Sparse, right: Sparse) -> Sparse:
    """Each row of the result is the outer product of that row of each matrix, flattened."""
    rows, right_counts = row_numbers(left), np.diff(right.indptr).astype(np.int64)
    in_left, in_right = runs(right.indptr[rows], right_counts[rows])
    columns = left.indices[in_left].astype(np.int64) * right.shape[1] + right.indices[in_right]
    bounds = run_bounds(np.diff(left.indptr) * right_counts)
    shape = left.shape[0], left.shape[1] * right.shape[1]
    return sparse.csr_array((left.data[in_left] * right.data[in_right], columns, bounds), shape)


def summing(rows: Ints, size: int) -> Sparse:
    """The matrix that adds row ``i`` of another into its row ``rows[i]``."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (size, len(rows)))
