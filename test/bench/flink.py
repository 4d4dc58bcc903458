"""Runs one query over a file of bids on Flink, and leaves the results in FOLDER/results as JSON Lines.

    python flink.py BIDS QUERY FOLDER
"""
import os
import sys

from pyflink.common import Configuration
from pyflink.table import EnvironmentSettings, TableDescriptor, TableEnvironment

bids, query, folder = sys.argv[1:]

SETTINGS = {
    "execution.runtime-mode": "streaming",
    "parallelism.default": "1",
    "taskmanager.numberOfTaskSlots": "1",
    "table.local-time-zone": "UTC",
    "io.tmp.dirs": folder,
    # Flink's ports take jobs from anyone, so they stay on loopback.
    "rest.address": "127.0.0.1",
    "rest.bind-address": "127.0.0.1",
    "jobmanager.rpc.address": "127.0.0.1",
    "jobmanager.bind-host": "127.0.0.1",
    "taskmanager.host": "127.0.0.1",
    "taskmanager.bind-host": "127.0.0.1",
}

# Otherwise PyFlink starts a server for Python functions on every interface, whatever the settings say.
os.environ["_python_worker_execution_mode"] = "process"

configuration = Configuration()
for name, value in SETTINGS.items():
    configuration.set_string(name, value)
flink = TableEnvironment.create(EnvironmentSettings.new_instance().with_configuration(configuration).build())

flink.execute_sql(f"""
    CREATE TABLE bids (
      auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, date_time TIMESTAMP_LTZ(3), extra STRING,
      WATERMARK FOR date_time AS date_time
    ) WITH (
      'connector' = 'filesystem', 'path' = '{bids}', 'format' = 'json', 'json.timestamp-format.standard' = 'ISO-8601'
    )""")

# With files at both ends, no row passes through Python, which would slow Flink down.
results = TableDescriptor.for_connector("filesystem").option("path", f"{folder}/results").format("json").build()
flink.sql_query(query).execute_insert(results).wait()
