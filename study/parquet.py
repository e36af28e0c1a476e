"""Signals and tables as Parquet that other programs read without radarval."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .signals import Array, EventTimes, RadarSignal, RateSeries, Signal, Waveform

DAMAGE = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)
"""What reading a damaged file can raise."""

_METADATA_KEY = b"radarval"
_IDENTIFIERS = ("subject", "scenario", "recording")
_VALUES_A_ROW_GROUP = 4_000_000


def write_table(
    path: Path, columns: Mapping[str, Any], identifiers: Mapping[str, str], metadata: Mapping[str, Any]
) -> None:
    """Write `columns` after the identifiers, which are text columns so that `007` stays `007`."""
    arrays = {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
    rows = len(next(iter(arrays.values())))
    labels = {name: pa.repeat(value, rows) for name, value in identifiers.items()}
    table = pa.table(labels | arrays, metadata={_METADATA_KEY: json.dumps(metadata)})
    text_columns = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    with path.open("wb") as file:
        pq.write_table(
            table,
            file,
            use_dictionary=text_columns,
            row_group_size=max(1024, _VALUES_A_ROW_GROUP // table.num_columns),
            write_page_checksum=True,
        )


def read_table(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns other than subject, scenario and recording, and the metadata."""
    with path.open("rb") as file:
        parquet = pq.ParquetFile(file, page_checksum_verification=True)
        names = [name for name in parquet.schema_arrow.names if name not in _IDENTIFIERS]
        frame = parquet.read(names, use_threads=False).to_pandas(use_threads=False)
        return frame, json.loads(parquet.schema_arrow.metadata[_METADATA_KEY])


def write_signal(path: Path, signal: Signal, identifiers: Mapping[str, str]) -> None:
    if isinstance(signal, EventTimes):
        write_table(path, {"time_s": signal.times_s, **signal.marks}, identifiers, {"type": "events"})
        return
    if isinstance(signal, RateSeries):
        write_table(path, {"time_s": signal.times_s, "rate_bpm": signal.rates_bpm}, identifiers, {"type": "rates"})
        return
    settings = {field.name: getattr(signal, field.name) for field in fields(signal) if field.name != "samples"}
    elapsed_s = np.arange(len(signal.samples)) / signal.rate_hz
    if isinstance(signal, Waveform):
        columns = {"time_s": signal.start_s + elapsed_s, "value": signal.samples}
        metadata = {"type": "waveform", **settings}
    else:
        columns = {"time_s": elapsed_s, **_radar_columns(signal.samples)}
        _, bins, receivers = signal.samples.shape
        metadata = {"type": "radar", "bins": bins, "receivers": receivers, **settings}
    write_table(path, columns, identifiers, metadata)


def holds_signal(schema: pa.Schema) -> bool:
    """Whether `write_signal` wrote the file."""
    return "type" in json.loads((schema.metadata or {}).get(_METADATA_KEY, "{}"))


def read_signal(path: Path) -> Signal:
    frame, settings = read_table(path)
    signal_type = settings.pop("type")
    if signal_type == "events":
        marks = {name: frame[name].to_numpy() for name in ("doubtful", "ectopic") if name in frame}
        return EventTimes(times_s=frame["time_s"].to_numpy(), **marks)
    if signal_type == "rates":
        return RateSeries(times_s=frame["time_s"].to_numpy(), rates_bpm=frame["rate_bpm"].to_numpy())
    if signal_type == "waveform":
        return Waveform(samples=frame["value"].to_numpy(), **settings)
    values = np.ascontiguousarray(frame.drop(columns="time_s").to_numpy())
    if settings["kind"] in ("baseband", "iq"):
        values = values.view(np.result_type(values.dtype, np.complex64))
    shape = (len(values), settings.pop("bins"), settings.pop("receivers"))
    return RadarSignal(samples=values.reshape(shape), **settings)


def _radar_columns(samples: Array) -> dict[str, Array]:
    columns = {}
    for range_bin, receiver in np.ndindex(samples.shape[1:]):
        name, values = f"bin{range_bin}_rx{receiver}", samples[:, range_bin, receiver]
        if np.iscomplexobj(values):
            columns[f"{name}_i"], columns[f"{name}_q"] = values.real, values.imag
        else:
            columns[name] = values
    return columns
