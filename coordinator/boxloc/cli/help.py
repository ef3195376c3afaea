"""Help pages that show what a flag takes in our words, and not its Python type or its bounds."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class _PlainHelp:
    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        from typer import rich_utils

        rich_utils.RANGE_STRING = ""
        for parameter in self.get_params(ctx):
            takes = parameter.metavar if parameter.param_type_name == "option" else None
            # Typer has no setting for this column.
            parameter.display_type_rich = lambda ctx, takes=takes: takes
        rich_utils.rich_format_help(obj=self, ctx=ctx, markup_mode=self.rich_markup_mode)


class PlainCommand(_PlainHelp, TyperCommand):
    pass


class PlainGroup(_PlainHelp, TyperGroup):
    pass
