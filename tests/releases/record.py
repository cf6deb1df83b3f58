"""`.venv/bin/python -m tests.releases.record` keeps this version's demo, API and commands in a folder of its name."""

import json
import os
import tempfile
import tomllib
from pathlib import Path

from negawatt import cli
from negawatt.servers import environment
from tests.releases.names import public_names

HERE = Path(__file__).parent


def commands():
    """Each command's flags, and whether each must be given."""
    (choice,) = cli._parser()._subparsers._group_actions
    return {
        name: {flag: action.required for action in parser._actions for flag in action.option_strings or [action.dest]}
        for name, parser in choice.choices.items()
    }


def api_document():
    from drf_spectacular.generators import SchemaGenerator
    from drf_spectacular.renderers import OpenApiJsonRenderer

    return json.loads(OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True)))


def main():
    folder = HERE / tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]["version"]
    folder.mkdir()
    os.environ |= {"NEGAWATT_DEMO": "1", "NEGAWATT_SECRET_KEY": "the made-up key of a made-up utility"}
    with tempfile.TemporaryDirectory() as data_dir, environment.connected(Path(data_dir)):
        environment.open_database(migrate=True)
        from django.core.files.base import ContentFile

        from accounts.models import Token
        from metering.imports import uploads
        from negawatt.demo import cast, seed
        from negawatt.operations import backups

        seed.prepare()
        Token.objects.all().delete()
        file = ContentFile(b"start,kwh\n2020-01-01T00:00Z,1\n2020-01-01T00:15Z,2\n", "made-up.csv")
        uploads.import_now(cast.user_named("analyst"), cast.site_of("operator").meters.get(is_other=False), file=file)
        backups.write(folder / "backup.zip", os.environ["NEGAWATT_SECRET_KEY"])
        for name, content in (("openapi", api_document()), ("commands", commands())):
            (folder / f"{name}.json").write_text(json.dumps(content, sort_keys=True) + "\n")
        (HERE / "public_names" / f"{folder.name}.json").write_text(json.dumps(public_names(), sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
