"""Loading a model file, and refusing one whose parts do not fit together."""

from collections.abc import Iterable
from pathlib import Path

from workbench import bundled, limits, tomlfile
from workbench.errors import InputError, quoted, suggest
from workbench.model.assembly import Changes, assemble, check_name
from workbench.model.keys import ModelKeys
from workbench.model.structure import CompartmentModel
from workbench.schema import validate


def catalogue() -> list[str]:
    """The names of the bundled models."""
    return sorted(path.stem for path in bundled.CATALOGUE.glob("*.toml"))


def load_model(name_or_path: str | Path, folder: Path = Path()) -> CompartmentModel:
    """A catalogue model, or the model in a file. A path is relative to `folder`."""
    path = tomlfile.locate(name_or_path, bundled.CATALOGUE, "model", folder)
    return model_from_text(tomlfile.read_text(path), path.name)


def model_from_text(text: str, file: str = "model.toml", changes: Changes | None = None) -> CompartmentModel:
    """The model that a file's text describes, with a study's changes if there are any."""
    content = tomlfile.parse_toml(text, file)
    if "model" in content:
        raise InputError(f"{file}: this is a study file, and a model file is needed here")
    keys = validate(ModelKeys, content, file)
    _check_sizes(keys, file)
    _check_names(keys, file)
    if bool(keys.flows) == bool(keys.equations):
        raise InputError(f"{file}: expected either [flows] or [equations], and only one of them")
    (_check_flows if keys.flows else _check_equations)(keys, file)
    return assemble(keys, text, file, changes or Changes(file))


def _check_sizes(keys: ModelKeys, file: str) -> None:
    if not keys.initial:
        raise InputError(f"{file}, initial: expected each compartment with its starting value")
    for table, limit in (
        ("initial", limits.COMPARTMENTS),
        ("parameters", limits.PARAMETERS),
        ("definitions", limits.PARAMETERS),
        ("flows", limits.FLOWS),
    ):
        if len(getattr(keys, table)) > limit:
            raise InputError(f"{file}, {table}: more entries than the limit of {limit:,}")


def _check_names(keys: ModelKeys, file: str) -> None:
    seen: dict[str, str] = {}
    for table in ("initial", "parameters", "definitions"):
        for name in getattr(keys, table):
            check_name(name, f"{file}, {table}")
            if seen.setdefault(name, table) != table:
                raise InputError(f"{file}, {table}.{name}: already a name under [{seen[name]}]. Rename one.")
    _check_compartments(keys.infected, keys, f"{file}, infected")
    _check_compartments(keys.disease_free, keys, f"{file}, disease_free")


def _check_compartments(names: Iterable[str | None], keys: ModelKeys, where: str) -> None:
    for name in names:
        if name is not None and name not in keys.initial:
            raise InputError(
                f"{where}: unknown compartment {quoted(name)}\n"
                f"{suggest(name, keys.initial)} Compartments are listed under [initial]."
            )


def _check_infected(name: str | None, keys: ModelKeys, where: str) -> None:
    if name not in keys.infected:
        raise InputError(
            f"{where}: a new infection must enter an infected compartment.\n"
            f'List that compartment at the top of the file, as in infected = ["{name or "I"}"].'
        )


def _check_flows(keys: ModelKeys, file: str) -> None:
    if keys.new_infections:
        raise InputError(f"{file}, new_infections: with [flows], mark a flow with new_infection = true")
    for name, flow in keys.flows.items():
        where = f"{file}, flows.{name}"
        _check_compartments((flow.source, flow.target), keys, where)
        if flow.source == flow.target:
            raise InputError(f'{where}: expected "from", "to" or both, and two different compartments')
        if flow.new_infection and keys.infected:
            _check_infected(flow.target, keys, where)
    if keys.infected and not any(flow.new_infection for flow in keys.flows.values()):
        raise InputError(
            f"{file}, flows: no flow is marked as a new infection, so R0 cannot be derived.\n"
            "Add new_infection = true to each flow by which someone becomes infected."
        )


def _check_equations(keys: ModelKeys, file: str) -> None:
    _check_compartments(keys.equations, keys, f"{file}, equations")
    _check_compartments(keys.new_infections, keys, f"{file}, new_infections")
    for name in keys.initial:
        if name not in keys.equations:
            raise InputError(f"{file}, equations: no equation for {quoted(name)}. If constant, give it 0.")
    if keys.infected and not keys.new_infections:
        raise InputError(
            f"{file}: [new_infections] is missing, so R0 cannot be derived.\n"
            'Give each infected compartment\'s new-infection term there, as in I = "beta*S*I".'
        )
    for name in keys.new_infections if keys.infected else ():
        _check_infected(name, keys, f"{file}, new_infections.{name}")
