"""Calendars that a release stored draw as they did. Never rewrite the files."""

import pickle
from pathlib import Path

import old_calendars
import pandas as pd
import pytest
from releases import pickles_of

import norta_fit as nf

pytestmark = pytest.mark.filterwarnings("ignore::norta_fit.DataWarning")
FILES = sorted((Path(__file__).parents[1] / "saved_calendars").glob("*.json"))


@pytest.mark.slow
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_saved_calendar_draws_as_it_did_and_so_does_its_copy(path, tmp_path):
    expected = pd.read_csv(path.with_suffix(".csv"), index_col=[0, 1]).astype(float)
    covariates = old_calendars.HEAT if "types" in path.stem else None
    nf.load(path).save(tmp_path / "again.json")
    for file in (path, tmp_path / "again.json"):
        drawn = old_calendars.draws(nf.load(file), covariates)
        pd.testing.assert_frame_equal(drawn, expected, rtol=1e-9)


@pytest.mark.slow
def test_pickled_calendars_give_what_they_gave(tmp_path):
    pickles = pickles_of("d5d964d", "old_calendars.py", tmp_path, tmp_path)
    for name, (data, expected) in pickles.items():
        for stored in (data, pickle.dumps(pickle.loads(data))):
            for now, then in zip(
                old_calendars.results(*pickle.loads(stored)), expected, strict=True
            ):
                pd.testing.assert_frame_equal(now, then, rtol=1e-9, obj=name)
