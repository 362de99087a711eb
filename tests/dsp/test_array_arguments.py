# SPDX-License-Identifier: GPL-3.0-or-later
"""The array functions take arrays as people have them, and name what is wrong with the rest."""

import numpy as np
import oracle
import pytest
from gnuradio import intforce

H = np.array([[1.0, 0.5], [0.25, -1.0]])
LABELS = np.array([[0, 1, 2, 3], [3, 3, 0, 2]])
Y = H @ oracle.constellation(4)[LABELS]


def read_only(array):
    array = np.array(array)
    array.flags.writeable = False
    return array


FORMS = [
    lambda a: a.tolist(),
    lambda a: a.astype(np.complex64),
    lambda a: a.astype(">c16"),
    lambda a: a.astype(np.clongdouble),
    np.asfortranarray,
    lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    lambda a: a[::-1].copy()[::-1],
    read_only,
]


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_give_one_result(form):
    assert np.array_equal(intforce.detect(form(Y), form(H), [0.01, 0.02]), LABELS)
    assert np.array_equal(intforce.design(form(H), 0.01).B, intforce.design(H, 0.01).B)
    assert np.array_equal(intforce.reduce_basis(form(H))[0], intforce.reduce_basis(H)[0])
    assert np.array_equal(intforce.modulate(form(LABELS)), intforce.modulate(LABELS))


def test_real_samples_and_numpy_scalars_are_taken():
    labels = intforce.detect([[1, -1]], [[1]], np.float32(0.1), np.str_("zf"), np.float64(4))
    assert (labels & 1).tolist() == [[1, 0]]
    assert intforce.modulate(3).shape == ()


def test_batches_broadcast():
    labels = intforce.detect(np.tile(Y, (3, 1, 1, 1)), np.tile(H, (5, 1, 1)), np.full((5, 1), 0.01))
    assert labels.dtype == np.uint8
    assert np.array_equal(labels, np.broadcast_to(LABELS, (3, 5, 2, 4)))
    rates = intforce.design(H, [[1], [0.1], [0.01]]).rate
    assert rates.tolist() == [intforce.design(H, v).rate for v in (1, 0.1, 0.01)]


def test_empty_batches_give_empty_results():
    none = np.empty((0, 3, 2))
    assert intforce.modulate([]).shape == (0,)
    assert intforce.detect(np.empty((0, 3, 7)), none, 1).shape == (0, 2, 7)
    assert intforce.detect(np.empty((2, 0)), H, 1, "ml").shape == (2, 0)
    d = intforce.design(none, 1)
    assert (d.A.shape, d.B.shape, d.rate.shape) == ((0, 2, 2), (0, 2, 3), (0,))
    assert [a.shape for a in intforce.reduce_basis(np.empty((0, 2, 3)))] == [(0, 2, 3), (0, 2, 2)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Y": Y[0]}, r"Y has shape \(4,\)"),
        ({"Y": Y.T}, r"Y has shape \(4, 2\)"),
        ({"Y": [[1, 2], [3]]}, "Y is not a rectangular array"),
        ({"Y": [["a"], ["b"]]}, "Y must hold numbers"),
        ({"Y": [[0, 1], [1, np.inf]]}, r"Y\[1, 1\]=inf"),
        ({"Y": np.array([[np.nan], [1]], np.complex64), "H": 0 * H}, r"Y\[0, 0\]=\(nan"),
        ({"Y": [Y] * 3, "H": [H] * 2}, r"H has \(2,\).*Y has \(3,\)"),
        ({"H": np.ones((2, 3))}, "n_rx=2 and n_tx=3"),
        ({"H": np.ones((9, 9))}, "n_rx=9"),
        ({"H": [[1, np.nan], [0, 1]]}, r"H\[0, 1\]=nan"),
        ({"noise_var": 0}, "noise_var=0"),
        ({"noise_var": [1, -1]}, r"noise_var\[1\]=-1"),
        ({"noise_var": np.nan}, "noise_var=nan"),
        ({"noise_var": 1j}, "noise_var is complex"),
        ({"noise_var": None}, "noise_var must hold numbers"),
        ({"noise_var": [1, 1, 1]}, r"noise_var has shape \(3,\)"),
        ({"method": "lll"}, "method='lll' is not one of clll-svd"),
        ({"order": 8}, "order=8"),
        ({"delta": "high"}, "delta='high'"),
        ({"radius": 0.5}, "radius=0.5"),
        ({"work_limit": 0}, "work_limit=0"),
        ({"threads": 1.5}, "threads=1.5"),
    ],
)
def test_wrong_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        intforce.detect(**{"Y": Y, "H": H, "noise_var": 0.01, **changes})


@pytest.mark.parametrize("label", [4, -1, 256, 0.5, np.nan, 1j])
def test_labels_outside_the_constellation_are_named(label):
    with pytest.raises(ValueError, match=r"labels\[1\]=.* from 0 to 3"):
        intforce.modulate([0, label])


def test_ml_has_no_design():
    with pytest.raises(ValueError, match="use detect"):
        intforce.design(H, 1, "ml")
