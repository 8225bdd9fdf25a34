"""Configurations as users get them, store them and start from them."""

import time
from dataclasses import replace
from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import chmc_core
from chmc_core.errors import StorageError
from chmc_core.storage import netcdf
from chmc_core.storage.configuration import random_configuration, to_fields
from tests.plain import at, dagger, trace
from tests.systems import CONSTRAINED, FREE, MEANS, over, scan_keys


def my_plaquette(configuration):
    """From the documented layout alone."""
    links = (
        configuration.links
        if "row" in configuration.links.dims
        else configuration.links.expand_dims(["row", "col"], (5, 6))
    )
    u = [links.isel(mu=mu).values for mu in range(4)]
    planes = [trace(u[m] @ at(u[n], m) @ dagger(u[n] @ at(u[m], n))) for m, n in combinations(range(4), 2)]
    by_slice = np.atleast_1d(np.mean(planes, axis=(0, 1, 2, 3, 4)))
    weights = np.ones(len(by_slice))
    if configuration.attrs["model"] == "orbifold":
        weights[[0, -1]] = 0.5
    return np.average(by_slice, weights=weights)


def my_hopping(configuration):
    """Or the Polyakov line."""
    if "links5" in configuration:
        line, sigma3 = np.eye(2), np.diag([1, -1])
        for step in range(configuration.sizes["step"]):
            line = line @ configuration.links5.isel(step=step).values
        return trace(
            line @ sigma3 @ dagger(line) @ sigma3 if configuration.model == "orbifold" else line
        ).mean()
    if "higgs" not in configuration:
        return trace(reduce(np.matmul, configuration.links.isel(mu=0).values)).mean()
    u, phi = [configuration.links.isel(mu=mu).values for mu in range(4)], configuration.higgs.values
    if configuration.model == "abelian":
        return np.mean([phi.conj() * u[mu] * at(phi, mu) for mu in range(4)]).real
    right = [dagger(link) if configuration.model == "adjoint-higgs" else np.eye(2) for link in u]
    return np.mean([trace(dagger(phi) @ u[mu] @ at(phi, mu) @ right[mu]) for mu in range(4)])


@over(CONSTRAINED | FREE)
def test_numpy_observables_agree_with_the_built_in_ones(run):
    own = [my_plaquette, my_hopping]
    history, last = chmc_core.simulate(
        **scan_keys(run), observables=own, measure_every=2, return_configuration=True
    )
    for function, names in zip(own, (("plaquette", "plaquette4"), ("hopping", "polyakov")), strict=True):
        (name,) = set(names) & set(history)
        np.testing.assert_allclose(history[function.__name__], history[name][::2], rtol=0, atol=1e-12)
        assert function(last) == pytest.approx(history[name][-1].item(), abs=1e-12)
    xr.testing.assert_equal(
        history.drop_dims(["my_plaquette_at", "my_hopping_at"]), chmc_core.simulate(**scan_keys(run))
    )


@over(FREE)
def test_a_configuration_reads_back_exactly_and_starts_a_chain(run, tmp_path):
    _, last = chmc_core.simulate(**scan_keys(run), return_configuration=True)
    chmc_core.write_configuration(last, tmp_path / "a.nc")
    xr.testing.assert_identical(chmc_core.read_configuration(tmp_path / "a.nc"), last)
    assert xr.load_dataset(tmp_path / "a.nc").links.dims[-1] == "part"

    again = scan_keys(run, thermalisation=0, algorithm="hmc")
    first = chmc_core.simulate(**again, start=last, observables=my_plaquette)
    assert first.my_plaquette[0].item() == pytest.approx(my_plaquette(last), abs=1e-12)
    (tmp_path / "a.nc").rename(tmp_path / "renamed")
    assert chmc_core.simulate(**again, start_file=tmp_path / "renamed").run == first.run
    assert chmc_core.simulate(**again, start=last.roll(x=1)).run != first.run


def test_the_contracts_dimensions():
    found = {name: random_configuration(FREE[f"{name}-none"]) for name in ("abelian", "su2-higgs")}
    assert found["abelian"].links.dims == ("t", "x", "y", "z", "mu")
    assert found["abelian"].higgs.dims == ("t", "x", "y", "z")
    assert found["su2-higgs"].links.dims == ("t", "x", "y", "z", "mu", "row", "col")


def test_a_configuration_that_does_not_fit_is_refused():
    abelian, doublet, adjoint, torus, orbifold, su2, su3 = FREE.values()
    good = random_configuration(abelian)
    thick = random_configuration(replace(torus, n5=4)).isel(step=slice(3))
    for run, configuration, words in (
        (replace(abelian, lattice=(4, 2, 2, 2)), good, "sizes {'t': 4"),
        (doublet, good, "does not fit this su2-higgs"),
        (adjoint, random_configuration(doublet), "finite adjoint scalar"),
        (abelian, good.assign(links=1.01 * good.links), "must be U"),
        (abelian, good.assign(higgs=np.nan * good.higgs), "finite"),
        (su3, random_configuration(su2), "does not fit this su3"),
        (su3, random_configuration(su3) * 1j, r"must be SU\(3\)"),
        (orbifold, thick, "diagonal on the boundaries"),
    ):
        with pytest.raises(StorageError, match=words):
            to_fields(run, configuration, "a.nc")
    single = to_fields(abelian, good.astype(np.complex64).transpose(), "a.nc")[0]
    np.testing.assert_allclose(np.linalg.norm(single, axis=-1), 1, rtol=1e-15)


def test_equal_configurations_give_equal_files_at_any_time(tmp_path):
    first = random_configuration(FREE["abelian-none"])
    chmc_core.write_configuration(first, tmp_path / "a.nc")
    time.sleep(1.1)  # HDF5 can stamp files to the second
    first.to_netcdf(tmp_path / "b.nc", auto_complex=True)
    chmc_core.write_configuration(
        chmc_core.read_configuration(tmp_path / "b.nc")[["higgs", "links"]], tmp_path / "b.nc"
    )
    assert (tmp_path / "a.nc").read_bytes() == (tmp_path / "b.nc").read_bytes()


def test_a_damaged_file_is_refused(tmp_path):
    path, configuration = tmp_path / "a.nc", random_configuration(FREE["abelian-none"])
    chmc_core.write_configuration(configuration, path)
    sound, number = path.read_bytes(), configuration.links.values.real.ravel()[:1]
    for content in (b"", sound[:3000], sound.replace(number.tobytes(), (-number).tobytes())):
        path.write_bytes(content)
        with pytest.raises(chmc_core.ChmcError, match="damaged"):
            chmc_core.read_configuration(path)


def test_a_fault_in_the_structure_of_a_netcdf_file_is_refused(tmp_path):
    """HDF5 itself crashes on the first, loops for ever on the second, and skips the links in the third."""
    sound = (Path(__file__).parents[1] / "data/format2/cbf2512/su2.nc").read_bytes()
    for k, mask in (471, 0xFF), (6083, 0xFF), (11952, 1):
        (tmp_path / "a.nc").write_bytes(sound[:k] + bytes([sound[k] ^ mask]) + sound[k + 1 :])
        with pytest.raises(StorageError, match="damaged"):
            chmc_core.read_configuration(tmp_path / "a.nc")


def test_a_file_in_several_chunks_reads_back(tmp_path):
    original = random_configuration(replace(FREE["abelian-none"], lattice=(5, 4, 3, 3)))
    parts = xr.concat([original.real, original.imag], "part").transpose(..., "part")
    chunked = {"links": {"fletcher32": True, "chunksizes": (2, 3, 3, 2, 4, 2)}, "higgs": {"zlib": True}}
    parts.to_netcdf(tmp_path / "a.nc", encoding=chunked)
    xr.testing.assert_equal(chmc_core.read_configuration(tmp_path / "a.nc"), original)


def test_a_netcdf_file_with_an_absurd_header_is_refused(tmp_path):
    with netcdf.netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        sizes = {"t": 64, "x": 64, "y": 64, "z": 64, "mu": 4, "row": 3, "col": 3, "part": 2}
        file.createVariable("links", "f8", [file.createDimension(*pair).name for pair in sizes.items()])
    with pytest.raises(StorageError, match="declares 9663676416 bytes"):
        chmc_core.read_configuration(tmp_path / "a.nc")
    configuration = random_configuration(FREE["su2-none"]).assign_attrs(format_version="two")
    configuration.to_netcdf(tmp_path / "a.nc", auto_complex=True)
    with pytest.raises(StorageError, match="format_version = 'two'"):
        chmc_core.read_configuration(tmp_path / "a.nc")


@over(MEANS)
def test_unit_links_and_a_scalar_that_is_zero_can_start_any_constraint(run):
    trivial = random_configuration(replace(run, lattice=(4, 3, 2, 2)))
    for name, field in trivial.items():
        unit = np.eye(field.shape[-1]) if "row" in field.dims else 1.0
        field.values[...] = 0.0 if name == "higgs" else unit
    history = chmc_core.simulate(**scan_keys(run, thermalisation=40), start=trivial)
    assert np.abs(history.residual).max() < 1e-12 and history.accepted.mean() > 0.5
