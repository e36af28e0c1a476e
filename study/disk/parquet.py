"""Signals and tables as Parquet that other programs read without radarval."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..signals import Annotations, Array, EventTimes, RadarSignal, RateSeries, Signal, Waveform
from ..signals.paging import gathered, pieces
from ..signals.types import BEAT_MARKS

DAMAGE = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)
"""What reading a damaged file can raise."""

Columns = dict[str, Any]
"""A table as arrays by name, which is far quicker to make than a data frame."""

_METADATA_KEY = b"radarval"
_IDENTIFIERS = ("subject", "scenario", "recording")
_VALUES_A_ROW_GROUP = 4_000_000


def write_table(
    path: Path, columns: Mapping[str, Any], identifiers: Mapping[str, str], metadata: Mapping[str, Any]
) -> None:
    """Write `columns` after the identifiers, which are text columns so that `007` stays `007`."""
    _write_parts(path, [columns], identifiers, metadata)


def _write_parts(
    path: Path, parts: Iterable[Mapping[str, Any]], identifiers: Mapping[str, str], metadata: Mapping[str, Any]
) -> None:
    with path.open("wb") as file, ExitStack() as stack:
        writer = None
        for columns in parts:
            arrays = {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
            rows = len(next(iter(arrays.values())))
            labels = {name: pa.repeat(value, rows) for name, value in identifiers.items()}
            table = pa.table(labels | arrays, metadata={_METADATA_KEY: json.dumps(metadata)})
            if writer is None:
                text_columns = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
                writer = pq.ParquetWriter(file, table.schema, use_dictionary=text_columns, write_page_checksum=True)
                stack.enter_context(writer)
            writer.write_table(table, row_group_size=_rows_a_group(table.num_columns))


def _rows_a_group(columns: int) -> int:
    return max(1024, _VALUES_A_ROW_GROUP // columns)


def read_table(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns other than subject, scenario and recording, and the metadata."""
    table = parsed_table(path.read_bytes())
    return as_frame(table), json.loads(table.schema.metadata[_METADATA_KEY])


def parsed_table(raw: bytes, without: Iterable[str] = ()) -> pa.Table:
    """The same columns from a file's bytes. Making a data frame takes longer than this, so join tables first."""
    parquet = pq.ParquetFile(pa.BufferReader(raw), page_checksum_verification=True, pre_buffer=False)
    unwanted = {*_IDENTIFIERS, *without}
    return parquet.read([name for name in parquet.schema_arrow.names if name not in unwanted], use_threads=False)


def as_frame(*tables: pa.Table) -> pd.DataFrame:
    """One below the other. A column that a table lacks is empty there."""
    frame: pd.DataFrame = pa.concat_tables(tables, promote_options="permissive").to_pandas(use_threads=False)
    return frame


def write_signal(path: Path, signal: Signal, identifiers: Mapping[str, str]) -> None:
    if isinstance(signal, EventTimes):
        write_table(path, {"time_s": signal.times_s, **signal.marks}, identifiers, {"type": "events"})
        return
    if isinstance(signal, RateSeries):
        write_table(path, {"time_s": signal.times_s, "rate_bpm": signal.rates_bpm}, identifiers, {"type": "rates"})
        return
    if isinstance(signal, Annotations):
        write_table(path, vars(signal), identifiers, {"type": "annotations"})
        return
    settings = {field.name: getattr(signal, field.name) for field in fields(signal) if field.name != "samples"}
    if isinstance(signal, Waveform):
        metadata = {"type": "waveform", **settings}
    else:
        _, bins, receivers = signal.samples.shape
        metadata = {"type": "radar", "bins": bins, "receivers": receivers, **settings}
    _write_parts(path, _row_groups(signal, len(identifiers)), identifiers, metadata)


def _row_groups(signal: RadarSignal | Waveform, labels: int) -> Iterator[dict[str, Array]]:
    """One at a time, so that a long signal is never in memory whole."""
    values_a_row = signal.samples[0].size * (2 if np.iscomplexobj(signal.samples) else 1)
    rows = _rows_a_group(labels + 1 + values_a_row)
    for group, samples in enumerate(pieces(signal.samples, rows)):
        elapsed_s = (group * rows + np.arange(len(samples))) / signal.rate_hz
        if isinstance(signal, Waveform):
            yield {"time_s": signal.start_s + elapsed_s, "value": samples}
        else:
            yield {"time_s": elapsed_s, **_radar_columns(samples)}


def holds_signal(schema: pa.Schema) -> bool:
    """Whether `write_signal` wrote the file. Annotations are read as the plain table that they are."""
    stored_type = json.loads((schema.metadata or {}).get(_METADATA_KEY, "{}")).get("type")
    return stored_type not in (None, "annotations")


def read_signal(path: Path) -> Signal:
    with path.open("rb") as file:
        parquet = pq.ParquetFile(file, page_checksum_verification=True)
        settings = json.loads(parquet.schema_arrow.metadata[_METADATA_KEY])
        signal_type = settings.pop("type")
        if signal_type == "waveform":
            return Waveform(samples=gathered(_values(parquet, ["value"]))[:, 0], **settings)
        if signal_type == "radar":
            names = [name for name in parquet.schema_arrow.names if name not in (*_IDENTIFIERS, "time_s")]
            values = gathered(_values(parquet, names))
            if settings["kind"] in ("baseband", "iq"):
                values = values.view(np.result_type(values.dtype, np.complex64))
            shape = (len(values), settings.pop("bins"), settings.pop("receivers"))
            return RadarSignal(samples=values.reshape(shape), **settings)
    frame, _ = read_table(path)
    if signal_type == "annotations":
        return Annotations(**{name: frame[name].to_numpy() for name in ("start_s", "end_s", "label")})
    if signal_type == "rates":
        return RateSeries(times_s=frame["time_s"].to_numpy(), rates_bpm=frame["rate_bpm"].to_numpy())
    marks = {name: frame[name].to_numpy() for name in BEAT_MARKS if name in frame}
    return EventTimes(times_s=frame["time_s"].to_numpy(), **marks)


def _values(parquet: pq.ParquetFile, names: list[str]) -> Iterator[Array]:
    """Row x column, a row group at a time."""
    for group in range(parquet.num_row_groups):
        table = parquet.read_row_group(group, names, use_threads=False)
        yield np.array([column.to_numpy() for column in table.columns]).T


def _radar_columns(samples: Array) -> dict[str, Array]:
    columns = {}
    for range_bin, receiver in np.ndindex(samples.shape[1:]):
        name, values = f"bin{range_bin}_rx{receiver}", samples[:, range_bin, receiver]
        if np.iscomplexobj(values):
            columns[f"{name}_i"], columns[f"{name}_q"] = values.real, values.imag
        else:
            columns[name] = values
    return columns
