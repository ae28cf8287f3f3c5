"""Has deltalake and pyiceberg write tables through seeded runs of changes, and keeps each with its rows at every version.

    python test/reference/tables.py                 writes test/fixtures/tables
    python test/reference/tables.py FOLDER SEEDS    writes more, for TABLE_FIXTURES=FOLDER node scripts/test.js test/io/tables/written.test.js

The right rows are those that the same library reads back. Neither writes deletion vectors or delete files, so those are
made here, with pyroaring and pyarrow. pyiceberg cannot read equality deletes: after one, the rows are worked out here.
"""

import base64
import datetime as dt
import gzip
import json
import random
import struct
import sys
import tempfile
import uuid
import zlib
from decimal import Decimal
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, QueryBuilder, TableFeatures, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat
from pyiceberg.transforms import BucketTransform, DayTransform, IdentityTransform
from pyiceberg.types import DoubleType, LongType, StringType
from pyroaring import BitMap64

FIXTURES = Path(__file__).parents[1] / "fixtures"
STEPS = 12
REGIONS = ["north", "a b/c=d", "100%+", "größe", None]
TYPES = {
    "id": pa.int64(),
    "region": pa.string(),
    "day": pa.date32(),
    "at": pa.timestamp("us", "UTC"),
    "n": pa.int32(),
    "x": pa.float32(),
    "price": pa.decimal128(9, 2),
    "flag": pa.bool_(),
    "note": pa.string(),
    "tags": pa.list_(pa.string()),
    "home": pa.struct([("city", pa.string()), ("floor", pa.int64())]),
}
Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"


class Rows:
    """Makes rows for whatever columns a table has by now. Their ids count up."""

    def __init__(self, seed):
        self.random, self.count = random.Random(seed), 0

    def value(self, name, kind):
        pick = self.random
        if name == "id":
            return self.count
        if name == "region":
            return pick.choice(REGIONS[self.count // 12 % 4 :][:2])
        if pa.types.is_date(kind):
            return dt.date(2024, 1, 1) + dt.timedelta(self.count // 12)
        if pa.types.is_timestamp(kind):
            return dt.datetime(2024, 1, 1, tzinfo=dt.timezone.utc) + dt.timedelta(hours=2 * self.count, microseconds=pick.randrange(10**6))
        if pick.random() < 0.15:
            return None
        if pa.types.is_struct(kind):
            return {field.name: self.value(field.name, field.type) for field in kind}
        if pa.types.is_list(kind) or pa.types.is_large_list(kind):
            return pick.choices("abc", k=pick.randrange(3))
        if pa.types.is_decimal(kind):
            return Decimal(pick.randrange(-9999, 9999)) / 100
        if pa.types.is_boolean(kind):
            return pick.random() < 0.5
        if pa.types.is_floating(kind):
            return pick.uniform(-5, 5)
        return pick.randrange(9) if pa.types.is_integer(kind) else "é" * pick.choice([0, 70]) + pick.choice("xyz")

    def table(self, schema):
        rows = []
        for _ in range(self.random.randint(4, 14)):
            rows.append({field.name: self.value(field.name, field.type) for field in schema})
            self.count += 1
        return pa.Table.from_pylist(rows, schema)

    def some(self):
        first = self.random.randrange(self.count)
        return f"id >= {first} AND id < {first + self.random.randint(1, 6)}"


def plain(table):
    """As shardfit's collect gives rows, after JSON."""

    def cell(value):
        if isinstance(value, dt.date):
            moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
            return moment.replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z"
        return float(value) if isinstance(value, Decimal) else value

    rows = sorted(table.flatten().to_pylist(), key=lambda row: row["id"])
    return [{name: cell(value) for name, value in row.items()} for row in rows]


def z85(data):
    data += bytes(-len(data) % 4)
    return "".join(Z85[word // 85**place % 85] for (word,) in struct.iter_unpack(">I", data) for place in range(4, -1, -1))


def delete_by_vector(folder, rows):
    """Commits a deletion vector for one file that has none, inline or in a file of its own."""
    table = DeltaTable(folder)
    live = {unquote(path) for path in pa.table(table.get_add_actions())["path"].to_pylist()}
    actions = [json.loads(line) for log in sorted(folder.glob("_delta_log/*.json")) for line in log.read_text().splitlines()]
    latest = {unquote(action["add"]["path"]): action["add"] for action in actions if "add" in action}
    adds = [add for path, add in latest.items() if path in live and not add.get("deletionVector")]
    if not adds:
        return
    add = rows.random.choice(adds)
    count = json.loads(add["stats"])["numRecords"]
    positions = BitMap64(rows.random.sample(range(count), rows.random.randint(1, count)))
    data = struct.pack("<I", 1681511377) + positions.serialize()
    vector = {"storageType": "i", "pathOrInlineDv": z85(data), "sizeInBytes": len(data), "cardinality": len(positions)}
    if rows.random.random() < 0.6:
        name = uuid.uuid4()
        (folder / "ab").mkdir(exist_ok=True)
        (folder / f"ab/deletion_vector_{name}.bin").write_bytes(b"\1" + struct.pack(">I", len(data)) + data + struct.pack(">I", zlib.crc32(data)))
        vector |= {"storageType": "u", "pathOrInlineDv": "ab" + z85(name.bytes), "offset": 1}
    commit = [{"add": add | {"deletionVector": vector}}, {"remove": {"path": add["path"], "dataChange": True, "deletionTimestamp": 1}}]
    (folder / f"_delta_log/{table.version() + 1:020}.json").write_text("".join(json.dumps(action) + "\n" for action in commit))


def delta(seed, folder):
    rows, schema = Rows(seed), pa.schema(TYPES)
    partitions = [["region", "day"], None, ["flag"]][seed % 3]
    write_deltalake(folder, rows.table(schema), partition_by=partitions)
    changes = ["append", "append", "delete", "update", "grow", "checkpoint", "compact"]
    if seed % 2:
        DeltaTable(folder).alter.add_feature(TableFeatures.DeletionVectors, allow_protocol_versions_increase=True)
        changes += ["vector"] * 3
    versions = {}
    for step, change in enumerate(rows.random.sample(changes * 2, STEPS)):
        table = DeltaTable(folder)
        if change == "grow":
            schema = schema.append(pa.field(f"new {step}", rows.random.choice([pa.float64(), pa.string(), pa.int16()])))
        if change in ("append", "grow"):
            write_deltalake(folder, rows.table(schema), mode="append", schema_mode="merge")
        elif change == "delete":
            table.delete(rows.some())
        elif change == "update":
            table.update(updates={"n": "n + 100"}, predicate=rows.some())
        elif change == "checkpoint":
            table.create_checkpoint()
        elif change == "compact":
            table.optimize.compact()
        else:
            delete_by_vector(folder, rows)
        table = DeltaTable(folder)
        found = QueryBuilder().register("t", table).execute("SELECT * FROM t").read_all()
        versions[table.version()] = plain(pa.table(found))
    return folder, [{"options": {"version": version}, "rows": found} for version, found in versions.items()]


def add_delete_file(table, content, data, target, ids=None):
    path = f"{table.location()}/data/deletes-{uuid.uuid4()}.parquet"
    pq.write_table(data, path.removeprefix("file://"))
    file = DataFile.from_args(
        content=content,
        file_path=path,
        file_format=FileFormat.PARQUET,
        partition=target.partition,
        record_count=len(data),
        file_size_in_bytes=Path(path.removeprefix("file://")).stat().st_size,
        equality_ids=ids,
    )
    file.spec_id = target.spec_id
    with table.transaction() as transaction, transaction.update_snapshot().fast_append() as append:
        append.append_data_file(file)


def with_id(name, kind, number):
    return pa.field(name, kind, metadata={"PARQUET:field_id": str(number)})


def delete_by_position(table, rows):
    files = [task.file for task in table.scan().plan_files() if task.file.spec_id == table.spec().spec_id]
    if not files:
        return
    target = rows.random.choice(files)
    positions = sorted(rows.random.sample(range(target.record_count), rows.random.randint(1, target.record_count)))
    schema = pa.schema([with_id("file_path", pa.string(), 2147483546), with_id("pos", pa.int64(), 2147483545)])
    add_delete_file(table, DataFileContent.POSITION_DELETES, pa.table([[target.file_path] * len(positions), positions], schema), target)


def change_schema(table, rows, step):
    names = [field.name for field in table.schema().fields]
    with table.update_schema() as update:
        choice = rows.random.choice(["add", "swap", "again", "widen", "nested"])
        if choice == "add":
            update.add_column(f"new {step}", rows.random.choice([DoubleType(), StringType()]))
        elif choice == "swap":
            update.rename_column(names[8], f"note {step}")
        elif choice == "widen" and "n" in names:
            update.update_column("n", LongType()).update_column("x", DoubleType())
        elif choice == "nested":
            update.rename_column(("home", table.schema().find_field("home").field_type.fields[0].name), f"city {step}")
            update.add_column(("home", f"door {step}"), LongType())
        else:
            if table.name_mapping() and "tags" in names:
                # pyiceberg cannot read its name mapping once a list is dropped.
                return
            update.delete_column(names[-1] if names[-1] != "home" else "tags" if "tags" in names else names[-2])
    if choice == "again" and "tags" not in [field.name for field in table.schema().fields]:
        # A column of an old name is a new column.
        with table.update_schema() as update:
            update.add_column("tags", StringType())


def iceberg(seed, folder):
    rows, version = Rows(seed), 1 + (seed % 4 > 0)
    catalog = SqlCatalog("test", uri=f"sqlite:///{folder}/catalog.db", warehouse=f"file://{folder}")
    catalog.create_namespace("db")
    properties = {"format-version": version, "write.avro.compression-codec": ["gzip", "zstd", "snappy"][seed % 3]}
    table = catalog.create_table("db.t", pa.schema(TYPES), properties=properties)
    if seed % 3 == 0:
        # A file without field ids, which takes a name mapping.
        (folder / "db/t/data").mkdir()
        pq.write_table(rows.table(pa.schema(TYPES)), folder / "db/t/data/old.parquet")
        table.add_files([f"file://{folder}/db/t/data/old.parquet"])
    else:
        table.append(rows.table(table.schema().as_arrow()))
    specs = [("region", IdentityTransform()), ("at", DayTransform()), ("day", IdentityTransform()), ("id", BucketTransform(2))]
    changes = ["append"] * 3 + ["delete", "update", "schema", "schema"] + ["partition"] * (seed % 2) + ["positions"] * 2 * (version - 1)
    versions = []
    for step, change in enumerate(rows.random.sample(changes * 2, STEPS)):
        if change == "schema":
            change_schema(table, rows, step)
        elif change == "partition":
            with table.update_spec() as update:
                update.add_field(*specs.pop(rows.random.randrange(len(specs))))
        if change == "delete":
            table.delete(rows.some())
        elif change == "update":
            table.overwrite(rows.table(table.schema().as_arrow()), overwrite_filter=rows.some())
        elif change == "positions":
            delete_by_position(table, rows)
        else:
            table.append(rows.table(table.schema().as_arrow()))
        versions.append({"options": {"snapshotId": str(table.current_snapshot().snapshot_id)}, "rows": plain(table.scan().to_arrow())})

    if version == 2 and table.spec().is_unpartitioned():
        # It deletes the older rows that have a null or a 3, and not the newer ones.
        key, target = table.schema().find_field("n"), next(iter(table.scan().plan_files())).file
        data = pa.table([[3, None]], pa.schema([with_id("was n", pa.int32(), key.field_id)]))
        newer = rows.table(table.schema().as_arrow())
        add_delete_file(table, DataFileContent.EQUALITY_DELETES, data, target, [key.field_id])
        table.append(newer)
        with table.update_schema() as update:
            update.delete_column("n")
        left = [row for row in versions[-1]["rows"] if row["n"] not in (3, None)] + plain(newer)
        versions.append({"options": {}, "rows": [{name: value for name, value in row.items() if name != "n"} for row in left]})
    return folder / "db/t", versions


def write_small_fixtures(folder):
    """A deletion vector for each kind of Roaring container, JSON in two frames of Zstandard, and a file with field ids."""
    pick = random.Random(0)
    sets = {
        "lists": [pick.randrange(300_000) for _ in range(50)] + [2**32 + 5],
        "bits": pick.sample(range(65_536), 5000),
        "run": range(10, 900),
        "runs": [*range(100_000, 1_100_000), 3, 1_500_000],
    }
    bitmaps = {}
    for name, values in sets.items():
        bitmap = BitMap64(values)
        bitmap.run_optimize()
        data = struct.pack("<I", 1681511377) + bitmap.serialize()
        bitmaps[name] = {"z85": z85(data), "size": len(data), "count": len(bitmap), "sum": sum(bitmap)}
    (folder / "bitmaps.json").write_text(json.dumps(bitmaps, indent=2) + "\n")
    lines = ['{"id":1,"user":{"name":"é}{\\"","geo":{"x":0.5}}}\n', '{"user":null,"id":2,"late":true}\n']
    (folder / "two-frames.jsonl.zst").write_bytes(b"".join(pa.compress(line.encode(), "zstd", asbytes=True) for line in lines))
    inner = pa.struct([with_id("d", pa.int64(), 4), with_id("e", pa.int64(), 5)])
    schema = pa.schema([with_id("a", pa.int64(), 1), with_id("b", pa.int64(), 2), with_id("c", inner, 3)])
    pq.write_table(pa.table([[10], [20], [{"d": 40, "e": 50}]], schema), folder / "field-ids.parquet", store_schema=False)


def main(out, seeds):
    out.mkdir(parents=True, exist_ok=True)
    for make in (delta, iceberg):
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder:
                root, versions = make(seed, Path(folder))
                files = {path.relative_to(root).as_posix(): base64.b64encode(path.read_bytes()).decode() for path in sorted(root.rglob("*")) if path.is_file()}
            (out / f"{make.__name__}-{seed}.json.gz").write_bytes(gzip.compress(json.dumps({"files": files, "versions": versions}).encode(), mtime=0))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        main(FIXTURES / "tables", 4)
        write_small_fixtures(FIXTURES)
