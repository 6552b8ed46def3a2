"""A region for each user."""

import json

import numpy as np
import pytest

import pinchwave as pw

GUIDE, USERS = {"length": 20, "height": 4, "n_eff": 1.4, "pinches": 2}, [{"center": [1, 1, 0]}] * 2
ROOM = pw.Scenario(frequency=28e9, power_dbm=10, noise_dbm=-90, waveguide=GUIDE, user=USERS, objective="min_rate")
NEAR, FAR = {"min": [0, -1, 0], "max": [2, 1, 0]}, {"min": [15, 3, 1], "max": [20, 5, 1]}


def swept(region):
    return pw.sweep(ROOM.replace(study={"methods": ["uniform"], "drops": 20, "region": region}))


def test_each_user_falls_in_its_own_region():
    both = swept([NEAR, FAR])
    for user, region in enumerate([NEAR, FAR]):
        for axis in "user_x", "user_y", "user_z":
            assert np.array_equal(both[axis][:, user], swept(region)[axis][:, user])
    centres = np.stack([both[axis][7] for axis in ("user_x", "user_y", "user_z")], axis=1)
    assert both.rate[0, 7] == pytest.approx(
        pw.place(ROOM.replace(user=[{"center": c} for c in centres]), "uniform").rate
    )
    assert both.study_id != swept([FAR, NEAR]).study_id
    assert pw.sweep(json.loads(both.study)).rate.equals(both.rate)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ([NEAR], "study.region: lists 1 regions for 2 users"),
        ([], "lists 0 regions"),
        ([NEAR, {"min": [1, 1, 1], "max": [0, 0, 0]}], r"study.region\[1\].max: is below min"),
        ([NEAR, 3], r"study.region\[1\]: 3 is not a table"),
        ([NEAR, {"min": [5, 0, 4], "max": [6, 0, 4]}], "study.region: .* on waveguide"),
    ],
)
def test_bad_regions_are_refused(region, message):
    with pytest.raises(pw.ScenarioError, match=message):
        swept(region)
