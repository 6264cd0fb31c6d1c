"""List netmtp's public names, arguments and flags. Run in a release, it writes that release's list:

python tests/released/surface.py > tests/released/VERSION.txt
"""

import inspect

import typer

import netmtp
from netmtp.cli.app import app


def _callable(name, thing):
    """A line for each argument: its position if it has one, and "?" if it may be left out."""
    try:
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
    except (TypeError, ValueError):
        return
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield name, "*" * (1 + (each.kind is each.VAR_KEYWORD))
            continue
        mark = "" if each.default is each.empty else "?"
        yield name, ("" if each.kind is each.KEYWORD_ONLY else f"{place}:") + each.name + mark


def _named(name, thing):
    yield name, ""
    if inspect.ismodule(thing):
        for member in getattr(thing, "__all__", ()):
            yield from _named(f"{name}.{member}", getattr(thing, member))
    elif callable(thing) and getattr(thing, "__module__", "").startswith("netmtp"):
        yield from _callable(name, thing)
    if inspect.isclass(thing):
        own = [base for base in thing.__mro__ if base.__module__.startswith("netmtp")]
        fields = [field.name for field in getattr(thing, "__attrs_attrs__", ())]
        for member in {m for base in own for m in vars(base)} | {*fields}:
            if not member.startswith(("_", "set_")):
                yield name, f".{member}"
                if inspect.isroutine(method := getattr(thing, member, None)):
                    yield from _callable(f"{name}.{member}", method)


def surface():
    """What each public name, command and kind of component offers."""
    pairs = list(_named("netmtp", netmtp))
    for name, command in typer.main.get_command(app).commands.items():
        pairs += [(f"command:{name}", f) for p in command.params for f in p.opts + p.secondary_opts]
    components = netmtp.Registry(plugins=False).to_frame()
    pairs += zip("kind:" + components["kind"], components["name"], strict=True)
    pairs += [(f"checks:{k}", name) for k, names in netmtp.testing.CHECKS.items() for name in names]
    found = {}
    for name, word in pairs:
        found.setdefault(name, set()).update(word.split())
    return found


if __name__ == "__main__":
    for name, words in sorted(surface().items()):
        print(name, *sorted(words))
