"""Writes (antennas, samples) in each layout that people have, without the code under test.

Only `read` calls it.
"""

import json
import struct
import tarfile
import zipfile

import numpy as np
import pmt
import sigmf
from gnuradio import blocks, gr
from gnuradio.intforce.files.recordings.reader import open_recording


def grid_samples(length, antennas=2):
    """Samples that every datatype holds exactly."""
    parts = np.random.default_rng(length).integers(-128, 128, (2, antennas, length)) / 128
    return (parts[0] + 1j * parts[1]).astype(np.complex64)


def read(paths, **options):
    recording = open_recording(paths, **options)
    return np.concatenate(list(recording.blocks()), axis=1), " | ".join(recording.notes)


def encode(samples, datatype):
    """Interleaved bytes of a SigMF datatype; ±1 is an integer type's full scale."""
    name, _, order = datatype.partition("_")
    kind, bits = name[1], int(name[2:])
    values = np.ascontiguousarray(np.atleast_2d(samples).T, np.complex128).view(np.float64)
    if kind != "f":
        values = np.round(values * 2.0 ** (bits - 1)) + (2.0 ** (bits - 1) if kind == "u" else 0)
    return values.astype(f"{'>' if order == 'be' else '<'}{kind}{bits // 8}").tobytes()


def write_sigmf(base, samples, datatype="cf32_le", **fields):
    """NAME.sigmf-meta and NAME.sigmf-data, written by the sigmf library; returns the former."""
    data = base.with_name(base.name + ".sigmf-data")
    data.write_bytes(encode(samples, datatype))
    info = {"datatype": datatype, "num_channels": len(np.atleast_2d(samples)), **fields}
    meta = sigmf.SigMFFile(data_file=data, global_info={f"core:{k}": v for k, v in info.items()})
    meta.add_capture(fields.get("offset", 0))
    path = base.with_name(base.name + ".sigmf-meta")
    path.write_text(meta.dumps())
    return path


def edit_json(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def per_antenna_sigmf(folder, samples):
    return [write_sigmf(folder / f"rx{i}", row) for i, row in enumerate(samples)]


def collection(folder, samples):
    names = [path.name for path in per_antenna_sigmf(folder, samples)]
    path = folder / "both.sigmf-collection"
    path.write_text(sigmf.SigMFCollection(names, base_path=folder).dumps())
    return [path]


def tuple_collection(folder, samples):
    def to_tuples(document):
        streams = document["collection"]["core:streams"]
        streams[:] = [[stream["name"], stream["hash"]] for stream in streams]

    (path,) = collection(folder, samples)
    edit_json(path, to_tuples)
    return [path]


def library_archive(folder, samples):
    sigmf.sigmffile.fromfile(write_sigmf(folder / "rx", samples)).archive(folder / "packed.sigmf")
    return [folder / "packed.sigmf"]


def pack(folder, name, place=lambda path: f"capture/{path.name}"):
    """Move the folder's files into an archive, metadata first."""
    files = sorted(folder.iterdir(), key=lambda path: path.suffix == ".sigmf-data")
    if name.endswith(".zip"):
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in files:
                archive.write(path, place(path))
    else:
        codec = name.rpartition(".")[2].replace("sigmf", "")
        quickly = {"gz": {"compresslevel": 1}, "xz": {"preset": 0}}.get(codec, {})
        with tarfile.open(folder / name, f"w:{codec}", **quickly) as archive:
            for path in files:
                member = archive.gettarinfo(path)
                member.name = place(path)
                with path.open("rb") as stream:
                    archive.addfile(member, stream)
    for path in files:
        path.unlink()
    return [folder / name]


def archived(write, name, **options):
    def layout(folder, samples):
        write(folder, samples)
        return pack(folder, name, **options)

    return layout


def own_folders(path):
    """The specification's archive: a folder for each recording, the collection at the top."""
    return path.name if path.suffix == ".sigmf-collection" else f"./{path.stem}/{path.name}"


def below_the_collection(folders):
    return lambda path: (
        path.name
        if path.suffix == ".sigmf-collection"
        else f"{folders.format(path.stem)}/{path.name}"
    )


def unpacked_collection(folder, samples):
    (path,) = collection(folder, samples)
    (folder / "day 1").mkdir()
    for part in list(folder.glob("rx*")):
        part.rename(folder / "day 1" / part.name)
    return [path]


def interleaved_sigmf(datatype):
    return lambda folder, samples: [write_sigmf(folder / "rx", samples, datatype)]


def file_sinks(folder, samples):
    """One complex64 file per antenna; each sink stopped a little later than the one before."""
    for i, row in enumerate(samples):
        np.pad(row, (0, 1234 * i)).astype(np.complex64).tofile(folder / f"rx{i}.cfile")
    return [folder / f"rx{i}.cfile" for i in range(len(samples))]


def rx_samples_to_file(folder, samples):
    for i, row in enumerate(samples):
        (folder / f"usrp_samples.{i:02}.dat").write_bytes(encode(row, "ci16_le"))
    return sorted(folder.glob("usrp_samples.*"))


def npy(arrange=lambda samples: samples, name="rx.npy"):
    def layout(folder, samples):
        with (folder / name).open("wb") as stream:
            np.save(stream, arrange(np.ascontiguousarray(samples, np.complex64)))
        return [folder / name]

    return layout


def npy_per_antenna(folder, samples):
    return [npy(name=f"rx{i}.npy")(folder, row)[0] for i, row in enumerate(samples)]


def headerless(convert):
    def layout(folder, samples):
        (folder / "rx.bin").write_bytes(convert(samples))
        return [folder / "rx.bin"]

    return layout


def wav_bytes(samples, bits=16, floats=False, kind="RIFF", rate=2_000_000):
    """A file as SDR programs write it, with their "auxi" chunk before the samples."""
    channels = 2 * len(np.atleast_2d(samples))
    datatype = f"c{'f' if floats else 'u' if bits == 8 else 'i'}{32 if bits == 24 else bits}"
    data = encode(samples, datatype)
    if bits == 24:
        words = np.frombuffer(data, np.uint8).reshape(-1, 4)
        data = words[:, 1:].tobytes()

    def chunk(name, body, size=None):
        return name + struct.pack("<I", len(body) if size is None else size) + body

    frame = channels * bits // 8
    fields = (3 if floats else 1, channels, rate, rate * frame, frame, bits)
    body = chunk(b"fmt ", struct.pack("<HHIIHH", *fields)) + chunk(b"auxi", bytes(68))
    if kind != "RF64":
        return chunk(kind.encode(), b"WAVE" + body + chunk(b"data", data))
    body += chunk(b"data", data, 2**32 - 1)
    sizes = struct.pack("<QQQI", len(body) + 40, len(data), len(data) // frame, 0)
    return chunk(b"RF64", b"WAVE" + chunk(b"ds64", sizes) + body, 2**32 - 1)


def wav(per_antenna=False, **options):
    def layout(folder, samples):
        parts = samples if per_antenna else [samples]
        for i, part in enumerate(parts):
            (folder / f"rx{i}.wav").write_bytes(wav_bytes(part, **options))
        return sorted(folder.glob("rx*.wav"))

    return layout


def write_meta_sink(path, samples, detached=False, segment=10_000, shorts=False):
    """By GNU Radio's own block, with a tag that starts a segment and lengthens the headers."""
    samples = np.atleast_2d(samples)
    tag = gr.python_to_tag(
        {"offset": 17, "key": pmt.intern("rx_freq"), "value": pmt.from_double(1e9)}
    )
    if shorts:
        values = np.frombuffer(encode(samples, "ci16_le"), "<i2").tolist()
        source = blocks.vector_source_s(values, False, 2 * len(samples), [tag])
    else:
        source = blocks.vector_source_c(samples.T.ravel().tolist(), False, len(samples), [tag])
    kind = blocks.GR_FILE_SHORT if shorts else blocks.GR_FILE_FLOAT
    size = len(samples) * (4 if shorts else 8)
    sink = blocks.file_meta_sink(
        size, str(path), 2e6, 1, kind, not shorts, segment, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


def meta_sinks(per_antenna=False, **options):
    def layout(folder, samples):
        parts = samples if per_antenna else [samples]
        return [write_meta_sink(folder / f"rx{i}.dat", x, **options) for i, x in enumerate(parts)]

    return layout


_cf32 = interleaved_sigmf("cf32_le")

# name: (writer, options of open_recording, gain from what was written to what is read)
LAYOUTS = {
    "sigmf": (_cf32, {}, 1),
    "sigmf ci16_be": (interleaved_sigmf("ci16_be"), {}, 1),
    "sigmf per antenna": (per_antenna_sigmf, {}, 1),
    "collection": (collection, {}, 1),
    "collection of tuples": (tuple_collection, {}, 1),
    "archive": (library_archive, {}, 1),
    "archive gz": (archived(_cf32, "rx.sigmf.gz"), {}, 1),
    "archive xz": (archived(_cf32, "rx.sigmf.xz"), {}, 1),
    "archive zip": (archived(_cf32, "rx.sigmf.zip"), {}, 1),
    "wav": (wav(per_antenna=True), {}, 1),
    "wav, interleaved": (wav(bits=24), {}, 1),
    "rf64": (wav(bits=32, floats=True, kind="RF64"), {}, 1),
    "meta sinks": (meta_sinks(per_antenna=True), {}, 1),
    "meta sink of vectors, detached": (meta_sinks(detached=True, shorts=True), {}, 1),
    "archived collection": (archived(collection, "rx.sigmf"), {}, 1),
    "archived collection, folders": (archived(collection, "rx.sigmf", place=own_folders), {}, 1),
    "archived collection, one folder": (
        archived(collection, "rx.sigmf", place=below_the_collection("day 1")),
        {},
        1,
    ),
    "archived collection, deep": (
        archived(collection, "rx.sigmf", place=below_the_collection("day 1/{}")),
        {},
        1,
    ),
    "collection above its recordings": (unpacked_collection, {}, 1),
    "archived collection, zip": (archived(collection, "rx.sigmf.zip"), {}, 1),
    "archive without collection": (archived(per_antenna_sigmf, "rx.sigmf"), {}, 1),
    "file sinks": (file_sinks, {}, 1),
    "rx_samples_to_file": (rx_samples_to_file, {"sample_format": "sc16"}, 1),
    "rx_to_file.py --numpy": (npy(), {}, 1),
    "rx_to_file.py --numpy, other suffix": (npy(name="rx.dat"), {}, 1),
    "rx_to_file.py": (headerless(lambda x: x.astype("<c8").tobytes()), {"planar": True}, 1),
    "npy transposed": (npy(lambda x: np.ascontiguousarray(x.T)), {}, 1),
    "npy fortran": (npy(np.asfortranarray), {}, 1),
    "npy big-endian complex128": (npy(lambda x: x.astype(">c16")), {}, 1),
    "npy per antenna": (npy_per_antenna, {}, 1),
    "interleaved complex64": (headerless(lambda x: encode(x, "cf32_le")), {}, 1),
    "bladeRF-cli": (
        headerless(lambda x: encode(x / 16, "ci16_le")),
        {"sample_format": "sc16"},
        1 / 16,
    ),
}
