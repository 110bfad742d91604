import numpy as np
import pytest

from lasrepair.corrector.transformer.calibration import confidence, fit_calibration


def test_confidence_follows_each_columns_held_out_accuracy():
    columns = np.repeat([0, 2], 200)
    right = np.concatenate([np.arange(200) < 196, np.arange(200) < 60])
    slope, offsets = fit_calibration(np.full(400, np.log(0.99)), columns, right, 3)
    assert confidence(np.log(0.99), slope, offsets[0]) == pytest.approx(0.98, abs=0.03)
    assert confidence(np.log(0.99), slope, offsets[2]) == pytest.approx(0.30, abs=0.03)


def test_an_overconfident_model_is_corrected_along_the_whole_range():
    random = np.random.default_rng(0)
    odds = random.normal(0, 3, 4000)
    right = random.random(4000) < 1 / (1 + np.exp(1 - odds / 2))
    slope, (offset,) = fit_calibration(-np.log1p(np.exp(-odds)), np.zeros(4000, int), right, 1)
    assert (slope, offset) == pytest.approx((0.5, -1), abs=0.1)


def test_a_few_lucky_cells_do_not_make_a_guess_certain():
    slope, (offset,) = fit_calibration(np.log([0.5] * 3), np.zeros(3, int), np.ones(3, bool), 1)
    assert 0.5 < confidence(np.log(0.5), slope, offset) < 0.9
