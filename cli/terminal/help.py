"""Help as plain text. Typer's own shows Python's types, reads brackets as markup, and differs between its versions."""

import inspect
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from .examples import EXAMPLES

COMMAND_SECTIONS = {
    "From files to results": ["demo", "init", "ingest", "run", "report", "dashboard", "gate", "export", "status"],
    "Collecting and correcting data": ["subject", "session", "device", "sync", "exclude", "correct"],
    "Looking after a study": ["amend", "unseal", "audit", "verify", "deidentify"],
    "One file, no study": ["inspect", "estimate", "monitor", "reference", "hrv", "agree"],
    "Planning": ["sample-size", "simulate", "variants"],
}
_WIDEST_TERM = 26
_UNBROKEN_HYPHEN = "\u2011"  # While lines are wrapped, so that a name such as beat-summary stays whole.
_Row = tuple[str, str]


class Command(TyperCommand):
    # The context and the formatter are Click's or Typer's own, depending on its version.
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """What must be given is spelt out."""
        arguments = [one for one in self.params if isinstance(one, TyperArgument)]
        needed = [one for one in self.params if one.required and one not in arguments]
        places = [_term(one, ctx) if one.required else f"[{_term(one, ctx)}]" for one in arguments]
        return [*places, *(_term(one, ctx) for one in needed), "[OPTIONS]"]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Of an option that is given twice, the last would win. A file of a take must not be lost in that way."""
        given = self.make_parser(ctx).parse_args(args=list(args))[2] if self.name == "ingest" else []
        for one in given:
            if given.count(one) > 1 and not (one.multiple or getattr(one, "is_flag", False)):
                ctx.fail(f"{one.opts[0]} is given twice, and a take has only one. Give it once.")
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter, {})


class Group(TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "..."]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[_Row]] = {}
        for title, names in ({"Commands": list(self.commands)} if ctx.parent else COMMAND_SECTIONS).items():
            sections[title] = [(name, (self.commands[name].help or "").split("\n\n")[0]) for name in names]
        _write_help(self, ctx, formatter, sections)
        formatter.write_paragraph()
        formatter.write_text(f"For a command's options and examples: {ctx.command_path} COMMAND -h")


def _write_help(command: Command | Group, ctx: Any, formatter: Any, sections: dict[str, list[_Row]]) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(inspect.cleandoc(command.help or "").replace("-", _UNBROKEN_HYPHEN))
    for parameter in sorted(command.get_params(ctx), key=lambda one: not isinstance(one, TyperArgument)):
        sections.setdefault(_section(parameter), []).append((_term(parameter, ctx), _meaning(parameter)))
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl([(term, text.replace("-", _UNBROKEN_HYPHEN)) for term, text in rows], _WIDEST_TERM)
    formatter.buffer[:] = [text.replace(_UNBROKEN_HYPHEN, "-") for text in formatter.buffer]
    examples = EXAMPLES[" ".join(_path(ctx))]
    with formatter.section("Examples" if len(examples) > 1 else "Example"):
        for example in examples:
            formatter.write(_continued(["  radarval", *example.replace(" --", "\n--").split("\n")], formatter.width))


def _path(ctx: Any) -> list[str]:
    return [*_path(ctx.parent), ctx.command.name] if ctx.parent else []


def _section(parameter: Any) -> str:
    usual = "Arguments" if isinstance(parameter, TyperArgument) else "Options"
    return str(getattr(parameter, "rich_help_panel", None) or usual)


def _term(parameter: Any, ctx: Any) -> str:
    if isinstance(parameter, TyperArgument):
        return _value(parameter, ctx)
    names = ", ".join([*sorted(parameter.opts, key=lambda name: name.startswith("--")), *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {_value(parameter, ctx)}"


def _value(parameter: Any, ctx: Any) -> str:
    choices = (item.value for item in parameter.shell_complete(ctx, "")) if not parameter.metavar else ()
    return str(parameter.metavar or "|".join(choices) or parameter.name.upper())


def _meaning(parameter: Any) -> str:
    text, default = parameter.help or "", parameter.default
    if default and not isinstance(default, bool):
        return f"{text} Default: {f'{default:g}' if isinstance(default, float) else default}."
    return str(text)


def _continued(parts: list[str], width: int) -> str:
    """Broken between options, so that it can still be pasted into a shell."""
    lines = parts[:1]
    for part in parts[1:]:
        if len(f"{lines[-1]} {part}") > width:
            lines.append(f"      {part}")
        else:
            lines[-1] += f" {part}"
    return " \\\n".join(lines) + "\n"
