"""Channels, colours, depths and positions are kept apart, and only time is summed."""

import itertools
import re

import h5py
import laboratory_files as files
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

import subrayleigh as sr
from subrayleigh._cli import main

#: Over (time, something else, rows, columns).
RUN = np.random.default_rng(0).integers(5, 200, (3, 2, 6, 7)).astype(np.uint16)
PAGES = RUN.reshape(6, 6, 7)
XY = np.array([[10.5, 3.0], [11.5, 2.0], [9.0, 4.25]])


def tiff(axes, **options):
    options = {"photometric": "minisblack", "metadata": {"axes": axes}} | options
    return lambda path, a: tifffile.imwrite(path, a, **options)


def ome_positions(path, run):
    with tifffile.TiffWriter(path, ome=True) as file:
        for position in run.swapaxes(0, 1):
            file.write(position, photometric="minisblack", metadata={"axes": "TYX"})


def micro_manager(path, _, count=6):
    labels = [(channel, 0, time, 4) for time, channel in itertools.product(range(3), range(2))]
    files.micro_manager(path, PAGES[:count], labels[:count])


def hdf5(*labels, scales=False):
    def write(path, values):
        with h5py.File(path, "w") as file:
            data = file.create_dataset("data", data=values)
            for axis, label, length in zip(data.dims, labels, values.shape, strict=True):
                if scales:
                    file.create_dataset(label, data=np.arange(length)).make_scale()
                    axis.attach_scale(file[label])
                else:
                    axis.label = label

    return write


def cube(path, values):
    fits.writeto(path, values, fits.Header({"CTYPE3": "WAVE-LOG", "CTYPE4": "TIME"}))


def npy(path, values):
    with path.open("wb") as file:
        np.save(file, values)


WRITERS = {
    "imagej channels": ("channel", tiff("TCYX", imagej=True)),
    "imagej depths": ("depth", tiff("TZYX", imagej=True)),
    "tifffile": ("channel", tiff("TCYX")),
    "ome": ("channel", tiff("TCYX", ome=True)),
    "ome by depth": ("depth", lambda path, a: tiff("ZTYX", ome=True)(path, a.swapaxes(0, 1))),
    "ome positions": ("position", ome_positions),
    "micro-manager": ("channel", micro_manager),
    "hdf5 labels": ("channel", hdf5("t", "Channel", "y", "x")),
    "hdf5 scales": ("depth", hdf5("time", "z", "y", "x", scales=True)),
    "fits": ("channel", cube),
    "unnamed": (1, npy),
}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """What `estimate` makes of the file `a`: the record that it would fit, or its error."""
    monkeypatch.chdir(tmp_path)
    records = []

    def estimate(_, given, **options):
        records.append(options["prior"] or given[0])
        return sr.Setup()

    def run(flags, setup='psf = "GaussianPSF2D"\ncamera.pixel = 1'):
        (tmp_path / "s.toml").write_text(setup)
        status = main(["estimate", "s.toml", *flags.split()])
        return capsys.readouterr().err if status else records.pop()

    monkeypatch.setattr(sr, "estimate", estimate)
    return run


@pytest.mark.parametrize("name", WRITERS)
def test_anything_but_time_needs_a_choice(tmp_path, command, name):
    axis, write = WRITERS[name]
    write(tmp_path / "a", RUN)
    assert re.search(f"only time may be summed.* --select {axis}=0", command("--image a"))
    assert_array_equal(command(f"--image a --select {axis}=1").counts, RUN[:, 1])
    assert_array_equal(sr.read_array("a", select={axis: 0}), RUN[:, 0])
    assert sr.read_array("a").size == RUN.size


def test_the_pages_of_a_run_that_broke_off_are_told_apart(tmp_path, command):
    micro_manager(tmp_path / "a", RUN, count=5)
    assert "time and channel: 5" in command("--image a --frames first")
    assert_array_equal(command("--image a --select channel=1").counts, RUN[:2, 1])
    assert_array_equal(sr.read_array("a", select={"time": 1, "channel": 1}), RUN[1, 1])


def test_a_stack_of_three_axes_is_summed_if_the_file_or_the_user_says_that_it_is_time(
    tmp_path, command
):
    for options in ({"imagej": True}, {"ome": True}, {}):
        tiff("TYX", **options)(tmp_path / "a", PAGES)
        assert_array_equal(command("--image a").counts, PAGES)
        tiff("ZYX", **options)(tmp_path / "a", PAGES)
        assert "depth: 6" in command("--image a")
        assert "depth: 6" in command("--frame a", "camera.pixel = 1")
        assert_array_equal(command("--image a --frames first").counts, PAGES)


@pytest.mark.filterwarnings("default:.*slices")
def test_a_plain_imagej_stack_is_summed_with_a_warning(tmp_path, command, capsys):
    plain = "ImageJ=1.54f\nimages=6\nslices=6\n"
    tiff("", description=plain, metadata=None)(tmp_path / "a", PAGES)
    assert_array_equal(command("--image a").counts, PAGES)
    assert "warning: a: ImageJ calls the images of this stack slices" in capsys.readouterr().err
    assert_array_equal(command("--image a --select slice=4").counts, PAGES[4:5])


def test_labelled_axes_are_put_in_order(tmp_path, command):
    hdf5("x", "y", "time")(tmp_path / "a", PAGES.T)
    assert_array_equal(command("--image a").counts, PAGES)
    hdf5("channel", "time")(tmp_path / "a", np.array([[900, 800, 700], [5, 6, 9]]))
    assert command("--counts a --axis 0", "version = 3").counts.sum(0).tolist() == [2400, 20]


def test_damaged_labels_stop_only_a_reading_that_needs_them(tmp_path, command):
    hdf5("channel", "y", "x")(tmp_path / "a", PAGES)
    data = bytearray((tmp_path / "a").read_bytes())
    first = data.index(b"GCOL") + 16
    data[first : first + 16] = bytes(16)
    (tmp_path / "a").write_bytes(data)
    assert "may be damaged" in command("--image a")
    assert_array_equal(sr.read_array("a"), PAGES)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "planes", "npy"])
def test_a_colour_image_needs_a_choice(tmp_path, command, kind):
    colours = np.moveaxis(RUN[:, 0], 0, -1).astype(np.uint8)
    if kind == "planes":
        tifffile.imwrite(tmp_path / "a", RUN[:, 0], photometric="rgb", planarconfig="separate")
    elif kind == "npy":
        npy(tmp_path / "a", colours)
    else:
        Image.fromarray(colours).save(tmp_path / "a", kind)
    axis = "2" if kind == "npy" else "colour"
    assert f"--select {axis}=0" in command("--image a")
    assert_array_equal(command(f"--image a --select {axis}=2").counts, RUN[2, :1])


@pytest.mark.parametrize(
    ("select", "error", "message"),
    [
        ({"depth": 0}, ValueError, r"'depth', but .* \(time: 3, channel: 2, y: 6, x: 7\)"),
        ({4: 0}, ValueError, "names the axis 4"),
        ({"channel": 2}, ValueError, r"select\['channel'\] must be from 0 to 1, got 2"),
        ({"channel": -1}, ValueError, r"select\['channel'\] must be from 0"),
        ({"c": 0, "channel": 1}, ValueError, "each axis once"),
        ({1: 0, "channel": 1}, ValueError, "holds no values"),
        (1, TypeError, "select must be a dict"),
    ],
)
def test_a_bad_choice_is_named(tmp_path, select, error, message):
    tiff("TCYX", imagej=True)(tmp_path / "a", RUN)
    with pytest.raises(error, match=message):
        sr.read_array(tmp_path / "a", select=select)


@pytest.mark.parametrize(
    "header", ["y,x", "Y [nm],X [nm]", "row,column", "# ycentroid,xcentroid", "PosY,PosX\nµm,µm"]
)
def test_a_header_that_says_y_x_is_obeyed(tmp_path, command, header):
    np.savetxt(tmp_path / "a", XY[:, ::-1], "%g", ",", header=header, comments="", encoding="utf-8")
    assert_array_equal(command("--positions a", 'psf = "GaussianPSF2D"').positions, XY)
    assert_array_equal(sr.read_array("a"), XY[:, ::-1])


def test_other_headers_leave_the_order_or_are_refused(tmp_path, command):
    for header in ("x,y", "u,v", "max,energy"):
        files.workbook(tmp_path / "a", data=[header.split(","), *XY.tolist()])
        assert_array_equal(command("--positions a", 'psf = "GaussianPSF2D"').positions, XY)
    files.workbook(tmp_path / "a", data=[["frame", "x"], *XY.tolist()])
    assert "columns must be x and y, got" in command("--positions a", 'psf = "GaussianPSF2D"')


def test_counts_under_a_header_in_another_order_get_a_warning(tmp_path, command):
    (tmp_path / "a").write_text("rest,mode 0\n12,900\n")
    # The tests raise every warning.
    assert "header has the order rest, mode 0" in command("--counts a --axis 0", "version = 3")


def test_a_prior_and_a_setup_file_obey_headers_and_choices(tmp_path, command):
    (tmp_path / "prior").write_text("density,theta\n1,0\n3,2\n")
    (tmp_path / "a").write_text("y,x\n0,-0.5\n0.25,0.5\n")
    prior = command("--positions a --key x --prior prior", "version = 3")
    assert_array_equal(prior, [[0, 2], [1, 3]])
    tiff("CYX", imagej=True)(tmp_path / "dark", RUN[0])
    (tmp_path / "s.toml").write_text(
        'psf = "GaussianPSF2D"\n'
        'source = { type = "Profile", positions.file = "a", weights = [1, 1] }\n'
        'camera = { pixel = 1, offset = { file = "dark", select.channel = 1 } }'
    )
    setup = sr.read_setup("s.toml")
    assert_array_equal(setup.source.positions, [[-0.5, 0], [0.5, 0.25]])
    assert_array_equal(setup.camera.offset, RUN[0, 1])
