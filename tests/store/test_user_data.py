import h5py
import numpy as np
import pytest
from launching import (
    lawns_of,
    output,
    small_job,
    sweep,
)

import hopper_mpi as hop

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.mark.writers
@pytest.mark.slow
def test_a_users_additions_survive_a_longer_campaign(tmp_path):
    poor = {"sweeps": 1, "start_sweeps": 1, "structured_starts": False, "levels": False}
    job = small_job(tmp_path, "a:b", random_starts=1, temperatures=[1e-6], **poor, **ONE)
    sweep(job)
    name, before = "results/antipodal/0.300000000pi_healpix:12", lawns_of(job)["antipodal", 0.3][0]
    with h5py.File(output(job), "r+") as file:
        file[f"{name}/lawns"].attrs["note"] = file["grids/healpix:12/points"].attrs["note"] = "mine"
        file[name].attrs["axis"] = file.attrs["axis"] = np.arange(3, dtype=np.int16)
        file.create_dataset(f"{name}/fit", data=[1.0, 2.0], compression="gzip").attrs["unit"] = (
            "rad"
        )
        for place in ("", "results/", "results/antipodal/", f"{name}/"):
            file[f"{place}best"] = h5py.SoftLink(f"/{name}")
            file[f"{place}gone"] = h5py.ExternalLink("missing.h5", "/x")
    sweep(
        small_job(
            tmp_path,
            "a:b",
            theta=["0.3pi", "1@0.4pi + 1@0"],
            setups="antipodal",
            sharpen=True,
            bound=True,
        ),
        2,
    )
    assert len(found := hop.load_results(output(job))) == 2
    assert found[0].grid_probability > before
    with h5py.File(output(job)) as file:
        assert (
            file[f"{name}/lawns"].attrs["note"]
            == file["grids/healpix:12/points"].attrs["note"]
            == "mine"
        )
        assert file[name].attrs["axis"].dtype == file.attrs["axis"].dtype == np.int16
        assert file[f"{name}/fit"].compression == "gzip"
        assert file[f"{name}/fit"].attrs["unit"] == "rad"
        for place in ("", "results/", "results/antipodal/", f"{name}/"):
            assert file.get(f"{place}best", getlink=True).path == f"/{name}"
            assert file.get(f"{place}gone", getlink=True).filename == "missing.h5"
