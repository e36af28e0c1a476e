"""Parquet: any table of numbers, lists and time stamps, and the signals that a study stores."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...study.disk.parquet import holds_signal, read_signal
from ...study.signals import Annotations, EventTimes, RateSeries, Signal, Waveform
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions
from ..text.cells import split_unit
from ..text.chosen_rows import chosen_rows
from ..text.long_tables import with_keys_noted


def _read(path: Path, options: ReaderOptions) -> Contents:
    import pyarrow.parquet as pq

    with parsing_as(path, "Parquet"), path.open("rb") as file:
        parquet = pq.ParquetFile(file)
        require_plausible_claim(path, parquet.metadata.num_rows * parquet.metadata.num_columns)
        if holds_signal(parquet.schema_arrow):
            return Contents(channels=[_stored(path.stem, read_signal(path))])
        table = parquet.read()
        labels = _labels(table, options)
        if options.rows:
            kept = chosen_rows(path, table.column_names, labels, options.rows)
            table, labels = table.filter(kept), labels[kept]
        channels = [_column(name, column) for name, column in zip(table.column_names, table.columns, strict=True)]
    return with_keys_noted(
        Contents(channels=[channel for channel in channels if channel]), table.column_names, labels, options.rows
    )


def _labels(table: Any, options: ReaderOptions) -> pd.DataFrame:
    """As text, the columns that can tell a long table's series apart, and an empty one for each of the others."""
    import pyarrow as pa

    labels = pd.DataFrame("", index=pd.RangeIndex(max(1, table.num_rows)), columns=table.column_names, dtype="category")
    for name, column in zip(table.column_names, table.columns, strict=True):
        is_text = "string" in str(column.type) and not pa.types.is_nested(column.type)
        if is_text or (pa.types.is_integer(column.type) and name.lower() in (options.rows or "").lower()):
            labels[name] = column.cast(pa.string()).fill_null("").to_pandas()
    return labels


def _column(name: str, column: Any) -> Channel | None:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        seconds = _numbers(column.cast(pa.int64())) / {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        base = "relative" if pa.types.is_duration(kind) else "unix" if kind.tz else "local"
        return Channel(name=name, values=seconds, dates=base)  # type: ignore[arg-type]
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return Channel(name=name, values=_numbers(column), unit=split_unit(name)[1])
    if hasattr(kind, "value_type") and (pa.types.is_integer(kind.value_type) or pa.types.is_floating(kind.value_type)):
        if pa.types.is_dictionary(kind):
            return _column(name, column.cast(kind.value_type))
        rows = column.to_numpy()
        if column.null_count or len({len(row) for row in rows}) != 1:
            return Channel(name=name, values=np.zeros(len(rows)), problem="its lists differ in length. Pad them")
        return Channel(name=name, values=np.stack(rows))
    return None


def _numbers(column: Any) -> Any:
    values = column.to_numpy()
    return values if values.dtype.kind == "f" else values.astype(float)


def _stored(name: str, signal: Signal) -> Channel:
    if isinstance(signal, EventTimes):
        return Channel(
            name=name,
            values=signal.times_s,
            unit="s",
            sensor="beats",
            ectopic=signal.ectopic,
            doubtful=signal.doubtful,
            paced=signal.paced,
        )
    if isinstance(signal, RateSeries):
        stamps = Channel(name="time_s", values=signal.times_s)
        return Channel(name=name, values=signal.rates_bpm, unit="bpm", stamps=stamps)
    assert not isinstance(signal, Annotations)
    channel = Channel(name=name, values=signal.samples, unit=signal.unit, rate_hz=signal.rate_hz)
    if isinstance(signal, Waveform):
        return channel
    settings = {f.name: getattr(signal, f.name) for f in fields(signal) if f.name not in ("samples", "unit", "rate_hz")}
    return replace(channel, radar_settings=settings)


PARQUET = Format("parquet", lambda path, head: head.startswith(b"PAR1"), _read)
