"""Read users' YAML files as editors really save them, and say where a broken one breaks."""

import copy
import functools
import io
import os
import re
from pathlib import Path

import yaml
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from covbench._errors import InputError
from covbench._files import wide_encoding
from covbench.config.expansion import check_aliases

SUFFIXES = (".yaml", ".yml")
_LARGEST_FILE = 1_000_000


class FileConfigSource(ConfigSource):
    """A tolerant reader of config files. Hydra accepts it in place of its own only under the same name."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path if "://" in path else f"file://{path}")

    @staticmethod
    def scheme() -> str:
        """Return the scheme of the search paths that it serves."""
        return "file"

    def available(self) -> bool:
        """Return whether the folder exists."""
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        """Return whether the subfolder exists."""
        return os.path.isdir(Path(self.path, config_path))  # noqa: PTH112 - Path.is_dir can raise

    def is_config(self, config_path: str) -> bool:
        """Return whether the file exists, under either suffix."""
        return self._find(config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        """Read one file."""
        path = self._find(config_path)
        assert path is not None
        text = _decode(path)
        declared = re.search(r"^\s*#\s*@package\s+(\S+)", text, re.MULTILINE)
        # An experiment sets root keys, whether or not its author remembered to say so.
        usual = "_global_" if config_path.startswith("experiment/") else None
        return ConfigResult(
            config=copy.deepcopy(_parse(path, text)),
            path=self.full_path(),
            provider=self.provider,
            header={"package": declared[1] if declared else usual},
        )

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        """Return the names of the groups, the files or both in a subfolder."""
        paths = [path for path in Path(self.path, config_path).iterdir() if not path.name.startswith((".", "__"))]
        found = {
            ObjectType.GROUP: {path.name for path in paths if path.is_dir()},
            ObjectType.CONFIG: {path.stem for path in paths if path.suffix in SUFFIXES},
        }
        return sorted(found[results_filter] if results_filter else set().union(*found.values()))

    def _find(self, config_path: str) -> Path | None:
        stem = re.sub(r"\.ya?ml$", "", config_path)
        return next((path for suffix in SUFFIXES if (path := Path(self.path, stem + suffix)).is_file()), None)


def _decode(path: Path) -> str:
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{path} is above the limit of {_LARGEST_FILE:,} bytes for a config. Keep data in data files.")
    raw = path.read_bytes()
    text = raw.decode(wide_encoding(raw) or "utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    # The code page of such a file cannot be known, which matters everywhere but in a comment.
    for number, line in enumerate(text.split("\n"), start=1):
        if re.search("[\ufffd\0]", re.sub(r"""^([^"']*?)(^|\s)#.*""", r"\1", line)):
            raise InputError(f"{path} is not UTF-8 at line {number}. Save it as UTF-8.")
    return re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE).rstrip("\x1a")


@functools.lru_cache(maxsize=128)
def _parse(path: Path, text: str) -> DictConfig:
    try:
        check_aliases(path, text)
        config = OmegaConf.load(io.StringIO(text))
    except RecursionError:
        raise InputError(f"{path} is nested too deeply, or has an alias inside its own anchor. Mend it.") from None
    except yaml.MarkedYAMLError as error:
        line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        way_out = "Indent with spaces, not tabs" if "'\\t'" in str(error.problem) else "Mend it there or just above"
        raise InputError(f"{path} is not valid YAML{line}: {error.problem}. {way_out}.") from None
    except (yaml.YAMLError, OmegaConfBaseException, OSError) as error:
        raise InputError(f"{path} is not valid YAML: {str(error).splitlines()[0]}. Mend the file.") from None
    # YAML reads 050 as octal, which is 40.
    for token in yaml.scan(text) if re.search(r"(?<![\w.])0\d", text) else ():
        if isinstance(token, yaml.ScalarToken) and token.plain and re.fullmatch(r"[-+]?0\d+", token.value):
            raise InputError(
                f"{path} has {token.value} at line {token.start_mark.line + 1}, which YAML does not read as a "
                "decimal number. Drop the leading zero, or put it in quotes if it is text."
            )
    if not isinstance(config, DictConfig):
        raise InputError(f"{path} holds a list. Write it as lines of the form key: value.")
    return config
