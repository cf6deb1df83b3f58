"""The `negawatt` command. Each command imports what it needs, so `calc` starts without Django."""

import argparse
import io
import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import date
from decimal import Decimal
from pathlib import Path

from baselines.methods import backtest
from baselines.methods.backtest import report, typed
from common.errors import Refused
from common.times import zone_named
from metering import readers


def _calc(args: argparse.Namespace) -> None:
    from tariffs.cases import casefiles, statements

    case = casefiles.read_case(args.case)
    statement = statements.calculate(case)
    if args.json:
        print(json.dumps(statements.as_json(case, statement), indent=2))
    else:
        print(statements.as_text(case, statement))


def _options(args: argparse.Namespace) -> dict[str, str | None]:
    return {option.name: getattr(args, option.name) for option in fields(readers.Options)}


def _inspect(args: argparse.Namespace) -> None:
    from metering.readers import summary

    contents = readers.read_path(args.file, readers.Options(**_options(args)))
    if args.json:
        print(json.dumps(summary.as_json(contents, args.timezone), indent=2))
    else:
        print(summary.as_text(contents, args.timezone))


def _backtest(args: argparse.Namespace) -> None:
    if not args.timezone:
        raise Refused("An event's hours are local, so the site's time zone is needed.", "timezone")
    zone = zone_named(args.timezone)
    contents = readers.read_path(args.file, readers.Options(**_options(args)))
    setup = typed.read_setup(vars(args), _read_cthi(args.cthi, args.timezone) if args.cthi else {})
    result = backtest.run(contents.net_load(), zone, setup)
    if args.json:
        print(json.dumps(report.as_json(result) | {"warnings": contents.warnings}, indent=2))
    else:
        print("\n".join([report.as_text(result), *(f"Warning: {warning}" for warning in contents.warnings)]))


def _read_cthi(path: Path, timezone: str) -> dict[date, Decimal]:
    try:
        cthi = readers.read_path(path, readers.Options(timezone=timezone, unit="cthi")).cthi
    except Refused as refusal:
        # Without its field, since the reading options apply to the other file.
        raise Refused(f"--cthi {path}: {refusal}") from None
    if not cthi:
        raise Refused(f"--cthi {path}: The file has no daily CTHI.")
    return cthi


def _import(args: argparse.Namespace) -> None:
    from negawatt.servers import environment

    with environment.connected(args.data_dir):
        environment.open_database()
        from metering.imports import folders

        flags = {"market": args.market, "skip_unknown": args.skip_unknown, "dry_run": args.dry_run}
        utility = folders.choose_utility(args.utility)
        done = 0
        failed = 0
        options = _options(args)
        for outcome in folders.import_files(utility, args.paths, options, meter_number=options.pop("meter"), **flags):
            if outcome.refusal:
                failed += 1
                print(f"{outcome.path}: not imported. {_explain(outcome.refusal)}", file=sys.stderr)
            else:
                done += 1
                print("\n  ".join([f"{outcome.path}: {outcome.message}", *outcome.warnings]), flush=True)
    print(f"Files {'checked, and not stored' if args.dry_run else 'imported'}: {done} of {done + failed}.")
    if failed:
        sys.exit(2)


def _explain(refusal: Refused) -> str:
    """The message, and the flag that would help."""
    if refusal.field == "targets":
        return f"{refusal} Use --meter, or --node with --market, or --skip-unknown."
    if refusal.field not in {"utility", *(option.name for option in fields(readers.Options))}:
        return str(refusal)
    choices = list(getattr(refusal, "choices", ()))
    value = "|".join(choices) if 0 < len(choices) <= 8 else refusal.field.upper()
    return f"{refusal} Use --{refusal.field.replace('_', '-')} {value}."


def _serve(args: argparse.Namespace) -> None:
    from negawatt.servers import supervisor

    supervisor.serve(args.data_dir, args.host, args.port, demo=args.command == "demo")


def _service(args: argparse.Namespace) -> None:
    from negawatt.servers import services

    if args.command == "web":
        services.web(args.host, args.port)
    elif args.command == "worker":
        services.worker(args.queue)
    else:
        services.scheduler()


def _operate(args: argparse.Namespace) -> None:
    from negawatt.operations import commands

    if args.command == "verify":
        commands.verify(args.data_dir, as_json=args.json)
    elif args.command == "migrate":
        commands.migrate(args.data_dir)
    elif args.command == "backup":
        commands.backup(args.data_dir, args.file, public_key=args.encrypt_to, has_keys=not args.without_keys)
    elif args.command == "restore":
        commands.restore(args.data_dir, args.file, args.key_file)
    elif args.command == "backup-key":
        commands.backup_key(args.file)
    else:
        commands.rotate_key(args.data_dir, forgets_lost=args.forget_lost)


def _manage(args: argparse.Namespace) -> None:
    from negawatt.servers import environment

    arguments = args.arguments[1:] if args.arguments[:1] == ["--"] else args.arguments
    environment.manage(["negawatt manage", *arguments], args.data_dir)


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def _add_running(commands: argparse._SubParsersAction, storage: argparse.ArgumentParser) -> None:
    def add(name: str, summary: str, run: Callable, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        command: argparse.ArgumentParser = commands.add_parser(name, parents=parents, help=summary, description=summary)
        command.set_defaults(run=run)
        return command

    listening = argparse.ArgumentParser(add_help=False)
    listening.add_argument("--port", type=_port, default=8000)
    listening.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: loopback only)")
    add("demo", "run with a made-up utility", _serve, storage, listening)
    add("serve", "run the web, the workers and the scheduler", _serve, storage, listening)
    add("web", "run one web process, on outside servers", _service, listening)
    worker = add("worker", "run one worker, on outside servers", _service)
    worker.add_argument("--queue", choices=["alerts", "general"], help="take only this work (default: both)")
    add("scheduler", "run one scheduler, on outside servers", _service)
    add("migrate", "make the database's tables, or bring them up to this version", _operate, storage)
    backup = add("backup", "write everything to one file", _operate, storage)
    backup.add_argument("--encrypt-to", default="", metavar="PUBLIC_KEY", help="as `backup-key` printed it")
    backup.add_argument("--without-keys", action="store_true", help="leave out the keys to the stored secrets")
    restore = add("restore", "fill a new database from a backup", _operate, storage)
    restore.add_argument("--key-file", type=Path, help="of an encrypted backup")
    for command in (backup, restore, add("backup-key", "make a key file for encrypted backups", _operate)):
        command.add_argument("file", type=Path, metavar="FILE")
    rotate = add("rotate-key", "encrypt the stored secrets under a new key", _operate, storage)
    rotate.add_argument("--forget-lost", action="store_true", help="give up the secrets that no key opens")
    verify = add("verify", "recompute every issued amount, and check the books", _operate, storage)
    verify.add_argument("--json", action="store_true", help="print one JSON object")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="negawatt", description="A demand-response exchange and billing system.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    storage = argparse.ArgumentParser(add_help=False)
    storage.add_argument("--data-dir", type=Path, help="where the embedded database and the secret key are kept")

    _add_running(commands, storage)

    calc = commands.add_parser("calc", help="calculate a case file; needs no database")
    calc.add_argument("case", type=Path, metavar="CASE.toml")
    calc.add_argument("--json", action="store_true", help="print one JSON object")
    calc.set_defaults(run=_calc)

    reading = argparse.ArgumentParser(add_help=False)
    for option in fields(readers.Options):
        flag = f"--{option.name.replace('_', '-')}"
        choices = "|".join(option.metadata["choices"]) or None
        if option.name != "meter":
            reading.add_argument(flag, help=option.metadata["help"], metavar=choices)

    inspect = commands.add_parser("inspect", parents=[reading], help="show what a file holds; needs no database")
    inspect.add_argument("file", type=Path, metavar="FILE")
    inspect.add_argument("--meter", metavar="NUMBER", help="the meter to show, if the file has several")
    inspect.add_argument("--json", action="store_true", help="print one JSON object")
    inspect.set_defaults(run=_inspect)

    test = commands.add_parser("backtest", parents=[reading], help="score baselines on a file; needs no database")
    test.add_argument("file", type=Path, metavar="FILE")
    test.add_argument("--meter", metavar="NUMBER", help="the meter to test, if the file has several")
    test.add_argument("--cthi", type=Path, metavar="FILE", help="daily CTHI, for the Dollars for Power shape")
    for name, each in typed.OPTIONS.items():
        test.add_argument(f"--{name.replace('_', '-')}", metavar=each.example, help=each.help)
    test.add_argument("--json", action="store_true", help="print one JSON object")
    test.set_defaults(run=_backtest)

    load = commands.add_parser("import", parents=[storage, reading], help="store files of readings, prices or CTHI")
    load.add_argument("paths", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    load.add_argument("--utility", help="its name or id, if there are several")
    load.add_argument("--meter", metavar="NUMBER", help="the meter, if neither the file nor its name gives it")
    load.add_argument("--market", choices=["day_ahead", "real_time"], help="with --node, if the file does not say")
    load.add_argument("--skip-unknown", action="store_true", help="leave out series that match no meter or node")
    load.add_argument("--dry-run", action="store_true", help="say what would be stored, and store nothing")
    load.set_defaults(run=_import)

    manage = commands.add_parser("manage", parents=[storage], help="run a Django management command")
    manage.add_argument("arguments", nargs=argparse.REMAINDER)
    manage.set_defaults(run=_manage)
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal that has no × should still get the amounts.
    args = _parser().parse_args(argv)
    try:
        args.run(args)
        sys.stdout.flush()
    except Refused as refusal:
        print(f"negawatt: {_explain(refusal) if args.command != 'calc' else refusal}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader has seen enough, as `head` has. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
