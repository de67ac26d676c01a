"""The `relstat` command. It parses arguments and calls the library, which it imports only then."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Sequence
from typing import Any

import relstat as rs
from relstat.errors import RelstatError
from relstat.files import check_output


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command; the exit status is 0 for any verdict and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show every label
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        options.run(options)
        sys.stdout.flush()
    except RelstatError as error:
        print(f"relstat: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("relstat: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has what it wants. Keep Python's last flush quiet too.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="relstat", description=rs.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"relstat {rs.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, run, add_options, summary in (
        ("demo", _demo, None, "analyse real aircraft data and a simulated air-traffic system"),
        ("analyze", _analyze, _analyze_options, "give the verdict and the figures for a log"),
        ("simulate", _simulate, _simulate_options, "make a table of stays from a model"),
    ):
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(run=run)
        if add_options:
            add_options(command)
    return parser


def _analyze_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a log, a table or an example")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--report", action="append", default=[], metavar="OUT", help=".html, .pdf, .xlsx or .json")

    add = parser.add_argument_group("analysis").add_argument
    add("--method", choices=["calibrated", "paper"], help="default: calibrated")
    add("--alpha", type=float, metavar="A", help="the false-alarm rate (default 0.05)")
    add("--confidence", type=float, metavar="C", help="of the intervals (default 0.95)")
    add("--by", metavar="COLUMN", help="analyse each group, and compare them")
    add("--law", dest="laws", action="append", metavar="LAW", help="fit this law as well")
    add("--resolution", type=float, metavar="STEP", help="durations' rounding step; 0 for none")
    add("--forecast", type=int, metavar="N", help="occurrences to carry a trend forward")
    add("--correction", choices=["holm", "none"], help="of the paper's steps 1 and 5")
    add("--workers", type=int, metavar="N", help="cores to use for groups (default: all)")

    reading = parser.add_argument_group("reading")
    add = reading.add_argument
    pairs: dict[str, Any] = {"action": "append", "type": _pair, "default": []}
    add("--column", metavar="ROLE=NAME", help="say which column plays a role", **pairs)
    add("--exclude", metavar="COLUMN=VALUE", help="leave out these outages", **pairs)
    add("--window", nargs=2, metavar=("FROM", "TO"), help="when observation began and ended")
    add("--units", type=int, metavar="N", help="how many units there are, failed or not")
    add("--roster", metavar="FILE", help="a list of the units, each with its own window")
    add("--structure", metavar="EXPR", help="make elements' outages the system's: \"A & (B | C)\"")
    add("--time-unit", metavar="UNIT", help="of the results (default for timestamps: h)")
    order = reading.add_mutually_exclusive_group().add_argument
    order("--dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    order("--monthfirst", dest="dayfirst", action="store_const", const=False, help="or January 2")
    add("--tz", metavar="ZONE", help="the zone of local times, such as Europe/Warsaw")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1250")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--down", action="append", metavar="VALUE", help="a state that means down; others are up")
    add("--clock", choices=["plain", "excel", "epoch"], help="what times given as numbers are")
    add("--skip-bad-rows", action="store_const", const=True, help="list bad rows and go on")


def _simulate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model file, or an example such as air-traffic")
    add("--replications", type=int, metavar="N", help="how many histories (default 1)")
    add("--failures", type=int, metavar="N", help="stop each after N system failures")
    add("--horizon", type=float, metavar="T", help="stop each at time T")
    add(
        "--precision",
        type=float,
        metavar="P",
        help="replicate until means are within ±P (0.05: 5%%)",
    )
    add("--warmup", type=float, metavar="T", help="begin to observe at time T")
    add("--level", choices=["system", "element"], help="whose stays to give (default: system)")
    add("--seed", type=int, metavar="S", help="the same seed gives the same table")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add(
        "-o", "--output", metavar="TABLE", help=".csv or .parquet (default: CSV on standard output)"
    )


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def _given(options: argparse.Namespace, names: str) -> dict[str, Any]:
    return {n: value for n in names.split() if (value := getattr(options, n)) is not None}


def _analyze(options: argparse.Namespace) -> None:
    for path in options.report:
        from relstat.report.write import check_report_path

        check_report_path(path)
        check_output(path, [*options.files, *filter(None, [options.roster])])
    columns: dict[str, list[str]] = {}
    exclude: dict[str, list[str]] = {}
    for pairs, into in ((options.column, columns), (options.exclude, exclude)):
        for name, value in pairs:
            into.setdefault(name, []).append(value)
    table = rs.read(
        options.files if len(options.files) > 1 else options.files[0],
        columns={role: n if len(n) > 1 else n[0] for role, n in columns.items()} or None,
        exclude=exclude or None,
        **_given(options, "window units roster structure time_unit dayfirst tz"),
        **_given(options, "encoding decimal sheet down clock skip_bad_rows"),
    )
    result = rs.analyze(
        table,
        **_given(options, "method by alpha confidence correction laws resolution forecast workers"),
    )
    for path in options.report:
        print(f"Wrote {result.report(path)}", file=sys.stderr)
    print(json.dumps(result.to_dict(), allow_nan=False) if options.json else result)


def _simulate(options: argparse.Namespace) -> None:
    from relstat.table import PROVENANCE

    if options.output:
        check_output(options.output, [options.model])
    table = rs.simulate(
        rs.load_model(options.model),
        **_given(options, "replications failures horizon precision warmup level seed workers"),
    )
    for note in table.attrs[PROVENANCE]["notes"]:
        print(note, file=sys.stderr)
    if options.output:
        rs.write(table, options.output)
        print(f"Wrote {len(table):,} stays to {options.output}", file=sys.stderr)
    else:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")


def _demo(_: argparse.Namespace) -> None:
    _heading("Air conditioners of 13 aircraft (Proschan, 1963)", "relstat analyze aircraft")
    print(rs.analyze(rs.read("aircraft")), end="\n\n\n", flush=True)
    _heading(
        "A simulated air-traffic system",
        "relstat simulate air-traffic --replications 242 --failures 20 --seed 1 -o stays.csv",
        "relstat analyze stays.csv",
    )
    system = rs.load_model("air-traffic")
    print(rs.analyze(rs.simulate(system, replications=242, failures=20, seed=1)))
    exact = rs.exact(system)
    print(
        f"\nThe model's exact long run: availability {exact['availability']:.3%}, mean up time "
        f"{exact['mean_up']:.1f} h, mean down time {exact['mean_down']:.2f} h."
    )


def _heading(title: str, *commands: str) -> None:
    print(title, "=" * len(title), *(f"$ {command}" for command in commands), "", sep="\n")
