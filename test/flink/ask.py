"""Asks Flink about each case in a file that has no answer yet, and writes the answers into the file.

    python ask.py CASES.json

README.md beside this file describes the cases, and how to install Flink.
"""
import decimal
import json
import math
import os
import re
import sys
import tempfile

from py4j.java_collections import JavaArray, JavaMap
from py4j.java_gateway import JavaObject
from pyflink.common import Configuration
from pyflink.table import EnvironmentSettings, TableEnvironment

# Flink's ports take jobs from anyone, so they stay on loopback.
ADDRESS_KEYS = "rest.address rest.bind-address jobmanager.rpc.address jobmanager.bind-host taskmanager.host taskmanager.bind-host"
# Otherwise PyFlink starts a server for Python functions on every interface.
os.environ["_python_worker_execution_mode"] = "process"
EXPRESSIONS_PER_JOB = 24


def start(case, inputs, folder):
    settings = dict.fromkeys(ADDRESS_KEYS.split(), "127.0.0.1") | {
        "execution.runtime-mode": case.get("mode", "streaming"),
        "table.local-time-zone": case.get("zone", "UTC"),
        "parallelism.default": "1",
        "restart-strategy.type": "none",
        "io.tmp.dirs": folder,
    }
    configuration = Configuration()
    for key, value in settings.items():
        configuration.set_string(key, value)
    flink = TableEnvironment.create(EnvironmentSettings.new_instance().with_configuration(configuration).build())
    for table, name in case["input"].items():
        with open(f"{folder}/{table}.json", "w") as file:
            file.writelines(json.dumps(record) + "\n" for record in inputs[name])
    for statement in case["ddl"]:
        flink.execute_sql(re.sub(r"\$\{(\w+)\}", lambda found: f"{folder}/{found[1]}.json", statement))
    return flink._j_tenv


def as_json(value):
    if isinstance(value, JavaArray):
        return list(map(as_json, value))
    if isinstance(value, JavaMap):
        return {str(as_json(key)): as_json(value[key]) for key in value}
    if isinstance(value, JavaObject):
        if value.getClass().getSimpleName() == "Row":
            return {name: as_json(value.getField(name)) for name in value.getFieldNames(True)}
        return value.toString()
    if isinstance(value, (bytes, bytearray)):
        return value.hex()
    if isinstance(value, decimal.Decimal):
        return f"{value:f}"
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def select(flink, query):
    """The rows that are left when every retraction has been applied."""
    result = flink.executeSql(query)
    schema = result.getResolvedSchema()
    columns, rows, changes = list(schema.getColumnNames()), [], result.collect()
    while changes.hasNext():
        change = changes.next()
        row = [as_json(change.getField(index)) for index in range(len(columns))]
        (rows.append if change.getKind().shortString().startswith("+") else rows.remove)(row)
    changes.close()
    return {"columns": columns, "types": [each.toString() for each in schema.getColumnDataTypes()], "rows": rows}


def failure(error):
    lines = re.findall(r"\w+(?:Exception|Error): .*", str(error))
    return {"error": (lines or [str(error)])[-1][:120]}


def answer_together(flink, cases):
    """One job takes seconds, so expressions share it. If it fails, each half is tried."""
    try:
        columns = ", ".join(f"{case['expression']} AS c{index}" for index, case in enumerate(cases))
        answer = select(flink, f"SELECT {columns}, id FROM t")
        rows = sorted(answer["rows"], key=lambda row: row[-1])
        for index, case in enumerate(cases):
            case["flink"] = {"type": answer["types"][index], "values": [row[index] for row in rows]}
    except Exception as error:
        if len(cases) == 1:
            cases[0]["flink"] = failure(error)
            return
        answer_together(flink, cases[: len(cases) // 2])
        answer_together(flink, cases[len(cases) // 2 :])


def answer_expressions(flink, cases):
    for case in cases:
        try:
            flink.sqlQuery(f"SELECT {case['expression']} FROM t")
        except Exception as error:
            case["flink"] = failure(error)
    sound = [case for case in cases if "flink" not in case]
    for first in range(0, len(sound), EXPRESSIONS_PER_JOB):
        answer_together(flink, sound[first : first + EXPRESSIONS_PER_JOB])


def save(path, document):
    inputs = ",\n".join(f"{json.dumps(name)}: {json.dumps(rows)}" for name, rows in document["inputs"].items())
    cases = ",\n".join(map(json.dumps, document["cases"]))
    with open(path, "w") as file:
        file.write(f'{{"inputs": {{\n{inputs}\n}},\n"cases": [\n{cases}\n]}}\n')


def main(path):
    with open(path) as file:
        document = json.load(file)
    by_table = {}
    with tempfile.TemporaryDirectory() as folder:
        for case in (each for each in document["cases"] if "flink" not in each):
            if "expression" in case:
                by_table.setdefault(json.dumps([case["ddl"], case["input"], case.get("zone")]), []).append(case)
                continue
            try:
                case["flink"] = select(start(case, document["inputs"], folder), case["query"])
            except Exception as error:
                case["flink"] = failure(error)
        for cases in by_table.values():
            answer_expressions(start(cases[0], document["inputs"], folder), cases)
            save(path, document)
    save(path, document)


main(sys.argv[1])
